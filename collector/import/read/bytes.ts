import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { codeOf, messageOf } from "../../errors.js";
import { ImportProblem } from "../problem.js";

type Bytes = AsyncIterable<Buffer>;

const HEAD_BYTES = 16;
const GZIP = "\x1f\x8b";

/** Files that people may have in hand and that are not text, by how they start. */
const OTHER_KINDS: [start: string, advice: string][] = [
  ["PK\x03\x04", "it is a workbook or a zip archive. Save the sheet as CSV, or unzip it"],
  ["\xd0\xcf\x11\xe0", "it is an Excel workbook. Save the sheet as CSV"],
  ["PAR1", "it is a Parquet file. Export the same rows as JSON Lines or CSV"],
  ["SQLite format 3", "it is a SQLite database. Export the table with sqlite3 -header -csv"],
  ["PGDMP", "it is a pg_dump archive. Pipe it in with pg_restore --data-only --table TABLE --file -"],
  ["\x28\xb5\x2f\xfd", "it is compressed with zstd. Pipe it in with zstd -dc"],
  ["\xfd7zXZ", "it is compressed with xz. Pipe it in with xz -dc"],
  ["BZh9", "it is compressed with bzip2. Pipe it in with bzip2 -dc"],
];

/** Undoes gzip, which is told by content and not by name. `head` is the start of `bytes`. */
export async function openBytes(source: Bytes): Promise<{ head: Buffer; bytes: Bytes }> {
  let opened = await peek(source);
  if (opened.head.toString("latin1").startsWith(GZIP)) opened = await peek(gunzip(opened.bytes));

  const other = OTHER_KINDS.find(([start]) => opened.head.toString("latin1").startsWith(start));
  if (other) throw new ImportProblem(`${other[1]}.`);
  return opened;
}

async function peek(source: Bytes): Promise<{ head: Buffer; bytes: Bytes }> {
  const iterator = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* bytes(): Bytes {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: start.subarray(0, HEAD_BYTES), bytes: bytes() };
}

async function* gunzip(source: Bytes): Bytes {
  try {
    // An error also destroys the last stream, so it arrives through the iteration.
    yield* pipeline(source, createGunzip(), () => {});
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw error;
    throw new ImportProblem(`the gzip data is damaged or cut short (${messageOf(error)}). Get a whole copy.`);
  }
}
