import protobuf from "protobufjs";

const KEY_CACHE_SLOTS = 2048;
const MAX_CACHED_KEY_BYTES = 64;
const cachedKeys: string[] = new Array(KEY_CACHE_SLOTS).fill("");

/** protobufjs's reader, with the bounds checks that it leaves to its caller. The bytes are untrusted. */
export class WireReader extends protobuf.BufferReader {
  declare buf: Buffer;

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
    // No encoding means UTF-8, by Node's shortest path.
    return this.text(undefined);
  }

  text(encoding: "hex" | "base64" | undefined): string {
    const end = this.end();
    const start = this.pos;
    this.pos = end;
    return this.buf.toString(encoding, start, end);
  }

  /** A string that is likely to come again. Matching its bytes costs much less than making and interning it anew. */
  key(): string {
    const { buf } = this;
    const end = this.end();
    const start = this.pos;
    this.pos = end;
    if (end - start > MAX_CACHED_KEY_BYTES) return buf.toString("utf8", start, end);

    let hash = 0;
    for (let index = start; index < end; index++) hash = (Math.imul(hash, 31) + (buf[index] as number)) | 0;
    const slot = hash & (KEY_CACHE_SLOTS - 1);
    if (!spells(cachedKeys[slot] as string, buf, start, end)) cachedKeys[slot] = buf.toString("utf8", start, end);
    return cachedKeys[slot] as string;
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

/** Whether the bytes are this very text, in ASCII. */
function spells(text: string, bytes: Buffer, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code !== bytes[start + index] || code > 0x7f) return false;
  }
  return true;
}
