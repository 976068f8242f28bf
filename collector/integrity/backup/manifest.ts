import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { messageOf, UserError } from "../../errors.js";
import type { Head } from "../../seal/checkpoint.js";
import { type Note, parseNote } from "../../seal/note.js";
import { formatTrustedKey, parseTrustedKey, type TrustedKey } from "../../seal/trust.js";

/** What a restore needs beside the tables. It is a signed note after the tar file's end, where tar does not look. */
export interface Manifest {
  time: string;
  database: string;
  /** The collector's last seal when the backup began. */
  head: Head;
  /** All that comes before the note. Seals do not cover tokens, indexes or the definitions of tables; this does. */
  tar: { bytes: number; hash: string };
  keys: TrustedKey[];
}

const HEADER = "otel-audit backup v1";
const FIELDS = /^[^\n]*\ntime (\S+)\ndatabase (\w+)\nhead (\w+) (\d+) (\S+)\ntar ([1-9]\d{0,14}) (\S+)\n/;

const MAX_MANIFEST_BYTES = 2 ** 20;

export function formatManifest({ time, database, head, tar, keys }: Manifest): string[] {
  return [
    HEADER,
    `time ${time}`,
    `database ${database}`,
    `head ${head.chain} ${head.sequence} ${head.hash}`,
    `tar ${tar.bytes} ${tar.hash}`,
    ...keys.map((key) => `key ${formatTrustedKey(key)}`),
  ];
}

/** Reads the manifest and holds the file against it. Its signature is for the caller to check. */
export async function readManifest(file: string): Promise<Manifest & { note: Note }> {
  const { tail, size } = await readTail(file).catch((error: unknown) => {
    throw new UserError(`Cannot read ${file}: ${messageOf(error)}.`);
  });
  const noteBytes = tail.subarray(tail.lastIndexOf(`${HEADER}\n`));
  const note = parseNote(noteBytes.toString());
  const fields = FIELDS.exec(note?.text ?? "");
  if (note?.lines[0] !== HEADER || !fields) {
    throw new UserError(`${file} is not a file that \`otel-audit backup\` wrote, or its end is missing.`);
  }
  const [, time = "", database = "", chain = "", sequence, hash = "", tarBytes, tarHash = ""] = fields;
  const tar = { bytes: Number(tarBytes), hash: tarHash };
  if (tar.bytes !== size - noteBytes.length || tar.hash !== (await hashStart(file, tar.bytes))) {
    throw new UserError(`${file} was damaged or altered after it was written. Use another copy.`);
  }
  const keys = note.lines.flatMap((line) => parseTrustedKey(line.replace(/^key /, "")) ?? []);
  return { note, time, database, head: { chain, sequence: Number(sequence), hash }, tar, keys };
}

/** The SHA-256 of a file's first bytes, in base64. */
export async function hashStart(file: string, bytes: number): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(file, { end: bytes - 1, highWaterMark: 2 ** 20 })) hash.update(chunk);
  return hash.digest("base64");
}

async function readTail(file: string): Promise<{ tail: Buffer; size: number }> {
  const handle = await open(file);
  try {
    const { size } = await handle.stat();
    const tail = Buffer.alloc(Math.min(size, MAX_MANIFEST_BYTES));
    await handle.read(tail, 0, tail.length, size - tail.length);
    return { tail, size };
  } finally {
    await handle.close();
  }
}
