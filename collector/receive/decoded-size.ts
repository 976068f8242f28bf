import type { Json } from "../../sdk/src/event.js";
import { MAX_DECODE_DEPTH } from "./log-record.js";
import { Refusal } from "./refusal.js";

/** Roughly what each thing takes on the heap, in bytes, whatever little it took on the wire. */
export const HEAP_COST = { value: 16, container: 64, record: 512 } as const;

const MIN_LIMIT_BYTES = 256 * 2 ** 20;
const OPEN_BRACE = 0x7b;
const OPEN_BRACKET = 0x5b;
const COMMA = 0x2c;

/** Bounds the memory that one request may decode into: two bytes on the wire can ask for a whole object. */
export class DecodedSize {
  #remaining: number;
  readonly #jsonCanExceed: boolean;

  constructor(bodyBytes: number) {
    this.#remaining = Math.max(MIN_LIMIT_BYTES, 4 * bodyBytes);
    this.#jsonCanExceed = bodyBytes * HEAP_COST.container > this.#remaining;
  }

  add(bytes: number): void {
    this.#remaining -= bytes;
    if (this.#remaining < 0) {
      throw new Refusal("tooLarge", "The request would take too much memory once decoded. Send smaller batches.");
    }
  }

  /** Call it before parsing the text. Brackets inside strings count too, which errs on the safe side. */
  addJson(text: string): void {
    if (!this.#jsonCanExceed) return;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code === COMMA) this.add(HEAP_COST.value);
      else if (code === OPEN_BRACE || code === OPEN_BRACKET) this.add(HEAP_COST.container);
    }
  }
}

/** Roughly the length of a value's JSON, without the stack that `JSON.stringify` could need. */
export function textSize(value: Json, depth = 0): number {
  if (typeof value === "string") return value.length + 3;
  if (typeof value !== "object" || value === null || depth === MAX_DECODE_DEPTH) return 8;
  let size = 2;
  if (Array.isArray(value)) for (const item of value) size += textSize(item, depth + 1);
  else for (const key in value) size += key.length + 3 + textSize(value[key] as Json, depth + 1);
  return size;
}
