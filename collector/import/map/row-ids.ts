import { hash } from "node:crypto";
import type { JsonObject } from "../../../sdk/src/event.js";
import { simplify } from "./fields.js";

/** 32 MiB. It tells about two million different rows apart. */
const SLOTS = 2 ** 22;
const MAX_PROBES = 16;

/**
 * Makes the ids of one file's rows from what they say and how many rows before them said the same. So a row has the
 * same id in a file that was renamed, compressed, added to or sorted, and two identical lines have two.
 */
export class RowIds {
  /** For each slot a fingerprint, and how often it has come. */
  private table: Uint32Array | undefined;

  constructor(private readonly slots = SLOTS) {}

  next(values: JsonObject, time: string | undefined): string {
    const digest = hash("sha256", `${time ?? ""}\n${canonicalText(values)}`, "hex");
    const earlier = this.count(Number.parseInt(digest.slice(32, 40), 16), Number.parseInt(digest.slice(40, 48), 16));
    return earlier === 0 ? digest.slice(0, 32) : `${digest.slice(0, 32)}-${earlier + 1}`;
  }

  /**
   * A row that finds no free slot shares its home slot's count. Slots are never freed, so identical rows always meet
   * the same count, and it only goes up: a full table makes ids depend on other rows, and never makes two alike.
   */
  private count(position: number, fingerprint: number): number {
    this.table ??= new Uint32Array(this.slots * 2);
    const { table } = this;
    let index = (position % this.slots) * 2;
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const candidate = ((position + probe) % this.slots) * 2;
      if (table[candidate + 1] === 0) table[candidate] = fingerprint;
      if (table[candidate] !== fingerprint) continue;
      index = candidate;
      break;
    }
    const earlier = table[index + 1] ?? 0;
    table[index + 1] = earlier + 1;
    return earlier;
  }
}

/** Leaves out what saving a file again may change: the order and spelling of columns, empty cells, TRUE for true. */
function canonicalText(values: JsonObject): string {
  return Object.entries(values)
    .filter(([, value]) => value !== null && value !== "")
    .map(([key, value]) => `${simplify(key)}=${JSON.stringify(typeof value === "object" ? value : spelling(value))}`)
    .sort()
    .join("\n");
}

function spelling(value: string | number | boolean): string {
  const text = String(value).trim();
  return /^(?:true|false)$/i.test(text) ? text.toLowerCase() : text;
}
