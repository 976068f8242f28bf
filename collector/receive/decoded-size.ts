import type { Json } from "../../sdk/src/event.js";
import { MAX_DECODE_DEPTH } from "./log-record.js";
import { Refusal } from "./refusal.js";

/** Roughly what each thing takes on the heap, in bytes, whatever little it took on the wire. */
export const HEAP_COST = { value: 16, container: 64, record: 512 } as const;

/** How many times its size on the wire an ordinary request takes once decoded. */
const USUAL_GROWTH = 4;
const MIN_LIMIT_BYTES = 256 * 2 ** 20;
const REPORT_STEP_BYTES = 2 ** 20;
const OPEN_BRACE = 0x7b;
const OPEN_BRACKET = 0x5b;
const COMMA = 0x2c;

/** Bounds the memory that one request may decode into: two bytes on the wire can ask for a whole object. */
export class DecodedSize {
  private readonly limit: number;
  private total = 0;
  private nextReport = REPORT_STEP_BYTES;

  /** `onGrowth` hears, step by step, the size of an ordinary body that would take as much. It may throw. */
  constructor(
    bodyBytes: number,
    private readonly onGrowth?: (equivalentBodyBytes: number) => void,
  ) {
    this.limit = Math.max(MIN_LIMIT_BYTES, USUAL_GROWTH * bodyBytes);
  }

  add(bytes: number): void {
    this.total += bytes;
    if (this.total < this.nextReport) return;
    if (this.total > this.limit) {
      throw new Refusal("tooLarge", "The request would take too much memory once decoded. Send smaller batches.");
    }
    this.nextReport = this.total + REPORT_STEP_BYTES;
    this.onGrowth?.(Math.ceil(this.total / USUAL_GROWTH));
  }

  /** Call it before parsing the text. Brackets inside strings count too, which errs on the safe side. */
  addJson(text: string): void {
    let bytes = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code === COMMA) bytes += HEAP_COST.value;
      else if (code === OPEN_BRACE || code === OPEN_BRACKET) bytes += HEAP_COST.container;
    }
    this.add(bytes);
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
