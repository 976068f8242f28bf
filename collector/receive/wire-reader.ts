import protobuf from "protobufjs";

/** Longer text is decoded by Node, which then costs less than looking at each byte here. */
const MAX_SHORT_TEXT_BYTES = 256;
/** A string cut from a window keeps all of it alive, so it is about the size of one record. */
const WINDOW_BYTES = 1024;

/** A list of ASCII names, arranged to be told from each other by their bytes. */
export type NameTable = ({ index: number; bytes: Uint8Array }[] | undefined)[];

export function toNameTable(names: readonly string[]): NameTable {
  const byLength: NameTable = [];
  names.forEach((name, index) => {
    byLength[name.length] = [...(byLength[name.length] ?? []), { index, bytes: Buffer.from(name) }];
  });
  return byLength;
}

/** protobufjs's reader, with the bounds checks that it leaves to its caller. The bytes are untrusted. */
export class WireReader extends protobuf.BufferReader {
  declare buf: Buffer;
  /** Some of the bytes as Latin-1. Cutting ASCII out of it costs a fraction of a call into Node for each string. */
  private window = "";
  private windowStart = 0;

  /** Reads the length of a string or message, and gives the position of its end. */
  end(): number {
    const end = this.uint32() + this.pos;
    if (end > this.len) throw new RangeError(`a field at byte ${this.pos} runs past the end`);
    return end;
  }

  /** Whether the message that ends at `end` has another field. */
  before(end: number): boolean {
    if (this.pos > end) throw new RangeError(`a field runs past the end of its message at byte ${end}`);
    return this.pos < end;
  }

  skipField(tag: number): void {
    if (tag >>> 3 === 0) throw new RangeError(`field number 0 at byte ${this.pos}`);
    this.skipType(tag & 7);
  }

  override string(): string {
    const end = this.end();
    const start = this.pos;
    this.pos = end;
    if (end - start > MAX_SHORT_TEXT_BYTES || !isAscii(this.buf, start, end)) {
      return this.buf.toString("utf8", start, end);
    }
    if (start < this.windowStart || end > this.windowStart + this.window.length) {
      this.window = this.buf.toString("latin1", start, start + WINDOW_BYTES);
      this.windowStart = start;
    }
    return this.window.slice(start - this.windowStart, end - this.windowStart);
  }

  /** Reads a string. Where it is one of the names, gives that name's index instead. */
  nameOrString(names: NameTable): number | string {
    const before = this.pos;
    const end = this.end();
    for (const { index, bytes } of names[end - this.pos] ?? []) {
      if (!standsAt(bytes, this.buf, this.pos)) continue;
      this.pos = end;
      return index;
    }
    this.pos = before;
    return this.string();
  }

  text(encoding: "hex" | "base64"): string {
    const end = this.end();
    const start = this.pos;
    this.pos = end;
    return this.buf.toString(encoding, start, end);
  }

  nanos(): bigint {
    this.skip(8);
    return this.buf.readBigUInt64LE(this.pos - 8);
  }

  /** An int64: a number where that is exact, else its decimal string. */
  integer(): number | string {
    const { low, high } = this.int64();
    const value = high * 2 ** 32 + (low >>> 0);
    return Number.isSafeInteger(value) ? value : String((BigInt(high) << 32n) + BigInt(low >>> 0));
  }
}

function isAscii(bytes: Uint8Array, start: number, end: number): boolean {
  let bits = 0;
  for (let index = start; index < end; index++) bits |= bytes[index] as number;
  return bits < 0x80;
}

/** Compares from the end, where attribute names differ. */
function standsAt(part: Uint8Array, bytes: Uint8Array, start: number): boolean {
  for (let index = part.length - 1; index >= 0; index--) {
    if (part[index] !== bytes[start + index]) return false;
  }
  return true;
}
