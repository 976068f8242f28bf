import { type Digest, hashPrefixedLeaf } from "../seal/merkle.js";

const LINE_FEED = 0x0a;

/** A commit's lines, written straight into the bytes that are inserted, and hashed where they lie. */
export class CommitText {
  private buffer: Buffer;
  /** The first byte is spare: see `addLeaf`. */
  private end = 1;
  private lineStart = 1;

  /** `expectedBytes` only spares it from growing. */
  constructor(expectedBytes: number) {
    this.buffer = Buffer.allocUnsafe(expectedBytes + 1);
  }

  addLine(line: string): void {
    // A UTF-16 unit takes three bytes at most.
    this.reserve(3 * line.length + 1);
    this.lineStart = this.end;
    this.end += this.buffer.write(line, this.end);
    this.buffer[this.end++] = LINE_FEED;
  }

  /** Adds a line, and gives its leaf hash. For a moment the line feed before it stands in for RFC 6962's zero byte. */
  addLeaf(line: string): Digest {
    this.addLine(line);
    const { buffer } = this;
    const prefix = this.lineStart - 1;
    buffer[prefix] = 0;
    const digest = hashPrefixedLeaf(new Uint8Array(buffer.buffer, buffer.byteOffset + prefix, this.end - 1 - prefix));
    buffer[prefix] = LINE_FEED;
    return digest;
  }

  bytes(): Buffer {
    return this.buffer.subarray(1, this.end);
  }

  private reserve(bytes: number): void {
    if (this.end + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.end + bytes));
    this.buffer.copy(larger, 0, 0, this.end);
    this.buffer = larger;
  }
}
