import { finished, type Readable, type Transform } from "node:stream";
import zlib from "node:zlib";
import { messageOf } from "../errors.js";
import type { Claim } from "./bytes-in-flight.js";
import { Refusal } from "./refusal.js";

export interface UploadLimits {
  /** Before and after decompression alike. */
  maxBytes: number;
  readTimeoutMillis: number;
}

/** The bytes before a body that give its length, where a protocol has them. */
export interface LengthPrefix {
  bytes: number;
  announced(start: Buffer): number;
}

type Decompressor = (options: { chunkSize: number }) => Transform;

/** A chunk costs about this much memory even when it holds one byte. */
const MIN_CHUNK_COST = 256;
const DECOMPRESSED_CHUNK_BYTES = 128 * 1024;

const DECOMPRESSORS = new Map<string, Decompressor>([
  ["gzip", zlib.createGunzip],
  ["deflate", zlib.createInflate],
]);
const { createZstdDecompress } = zlib as { createZstdDecompress?: Decompressor };
if (createZstdDecompress) DECOMPRESSORS.set("zstd", createZstdDecompress);

/** The compressions that this runtime can read, as a header lists them. */
export const ACCEPTED_COMPRESSIONS = [...DECOMPRESSORS.keys()].join(",");

/** Brings one request's body into memory, within the limits. Every failure is a `Refusal`. */
export class Upload {
  constructor(
    private readonly claim: Claim,
    private readonly limits: UploadLimits,
  ) {}

  /** Refuses a body by the length that its sender announced, before it is read. */
  expect(bytes: number): void {
    if (bytes > this.limits.maxBytes) throw this.tooLarge("");
    this.claim.expect(bytes);
  }

  /** After a refusal the source keeps flowing, unkept, so that a sender that is still writing gets to read it. */
  async read(source: Readable, prefix?: LengthPrefix): Promise<Buffer> {
    const { maxBytes, readTimeoutMillis } = this.limits;
    const check = (length: number, chunks: Buffer[]): void => {
      // Each chunk holds a byte at least, so the prefix lies within that many, however it was split.
      if (prefix && chunks.length <= prefix.bytes && length >= prefix.bytes) {
        this.expect(prefix.announced(Buffer.concat(chunks, prefix.bytes)));
      }
      if (length > maxBytes + (prefix?.bytes ?? 0)) throw this.tooLarge("");
    };
    try {
      return await this.collect(source, check, readTimeoutMillis);
    } catch (error) {
      if (error instanceof Refusal) throw error;
      throw new Refusal("unavailable", `The body did not arrive whole: ${messageOf(error)}. Send it again.`);
    }
  }

  async decompress(body: Buffer, compression: string | undefined): Promise<Buffer> {
    const name = compression?.trim().toLowerCase() || "identity";
    if (name === "identity") return body;
    // The old name of gzip (RFC 9110, section 8.4.1.3).
    const create = DECOMPRESSORS.get(name === "x-gzip" ? "gzip" : name);
    if (!create) throw unsupported(name);
    if (body.length === 0) return body;

    const decompressor = create({ chunkSize: DECOMPRESSED_CHUNK_BYTES }).end(body);
    try {
      return await this.collect(decompressor, (length) => {
        if (length > this.limits.maxBytes) throw this.tooLarge(" once decompressed");
      });
    } catch (error) {
      if (error instanceof Refusal) throw error;
      throw new Refusal("malformed", `The body is not ${name}: ${messageOf(error)}. Check the compression header.`);
    } finally {
      decompressor.destroy();
    }
  }

  /** Holds room as a body of this size would: a dense one takes more memory than its length tells. */
  countAs(bytes: number): void {
    this.claim.growTo(Math.min(bytes, this.limits.maxBytes));
  }

  release(): void {
    this.claim.release();
  }

  /** `check` sees the length and the chunks so far, and throws to refuse. */
  private collect(
    source: Readable,
    check: (length: number, chunks: Buffer[]) => void,
    timeoutMillis?: number,
  ): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      let chunks: Buffer[] | undefined = [];
      let length = 0;
      const settle = (error?: unknown): void => {
        clearTimeout(timer);
        if (error) reject(error);
        else if (chunks) resolve(Buffer.concat(chunks, length));
        chunks = undefined;
      };
      const timer = timeoutMillis && setTimeout(() => settle(tooSlow(timeoutMillis)), timeoutMillis);

      finished(source, { writable: false }, settle);
      source.on("data", (chunk: Buffer) => {
        if (!chunks) return;
        length += chunk.length;
        chunks.push(chunk);
        try {
          check(length, chunks);
          this.claim.growTo(Math.max(length, chunks.length * MIN_CHUNK_COST));
        } catch (refusal) {
          settle(refusal);
        }
      });
    });
  }

  private tooLarge(when: string): Refusal {
    const limit = this.limits.maxBytes;
    return new Refusal("tooLarge", `The body is larger than ${limit} bytes${when}. Send smaller batches.`);
  }
}

function tooSlow(timeoutMillis: number): Refusal {
  return new Refusal("tooSlow", `The body did not arrive within ${timeoutMillis / 1000} s. Send it again.`);
}

function unsupported(name: string): Refusal {
  const cause =
    name === "zstd"
      ? `The collector runs on Node ${process.versions.node}, which has no zstd (22.15 and later do)`
      : `The compression ${JSON.stringify(name)} is not supported`;
  return new Refusal("unsupported", `${cause}. Use gzip or no compression.`);
}
