import { open } from "node:fs/promises";
import { messageOf, UserError } from "../../errors.js";
import type { Head } from "../../seal/checkpoint.js";
import { type Note, parseNote } from "../../seal/note.js";
import { formatTrustedKey, parseTrustedKey, type TrustedKey } from "../../seal/trust.js";

/** What a restore needs beside the tables. It is a signed note, and travels as the zip file's comment. */
export interface Manifest {
  time: string;
  database: string;
  /** The collector's last seal when the backup began. */
  head: Head;
  keys: TrustedKey[];
}

const HEADER = "otel-audit backup v1";

/** A zip file ends with the length of its comment, in two bytes, and then the comment. */
const LENGTH_BYTES = 2;
const MAX_COMMENT_BYTES = 65_535;

export function formatManifest({ time, database, head, keys }: Manifest): string[] {
  return [
    HEADER,
    `time ${time}`,
    `database ${database}`,
    `head ${head.chain} ${head.sequence} ${head.hash}`,
    ...keys.map((key) => `key ${formatTrustedKey(key)}`),
  ];
}

/** Adds the note to a zip file that has no comment yet. */
export async function attachManifest(file: string, note: string): Promise<void> {
  const comment = Buffer.concat([Buffer.alloc(LENGTH_BYTES), Buffer.from(note)]);
  comment.writeUInt16LE(comment.length - LENGTH_BYTES);
  const handle = await open(file, "r+");
  try {
    await handle.write(comment, 0, comment.length, (await handle.stat()).size - LENGTH_BYTES);
  } finally {
    await handle.close();
  }
}

/** Its signature is for the caller to check. */
export async function readManifest(file: string): Promise<Manifest & { note: Note }> {
  const tail = await readTail(file).catch((error: unknown) => {
    throw new UserError(`Cannot read ${file}: ${messageOf(error)}.`);
  });
  const note = parseNote(tail.toString("utf8", tail.lastIndexOf(`${HEADER}\n`)));
  const fields = /^[^\n]*\ntime (\S+)\ndatabase (\w+)\nhead (\w+) (\d+) (\S+)\n/.exec(note?.text ?? "");
  if (note?.lines[0] !== HEADER || !fields) {
    throw new UserError(`${file} is not a file that \`otel-audit backup\` wrote, or its end is missing.`);
  }
  const [, time = "", database = "", chain = "", sequence, hash = ""] = fields;
  const keys = note.lines.flatMap((line) => parseTrustedKey(line.replace(/^key /, "")) ?? []);
  return { note, time, database, head: { chain, sequence: Number(sequence), hash }, keys };
}

async function readTail(file: string): Promise<Buffer> {
  const handle = await open(file);
  try {
    const { size } = await handle.stat();
    const tail = Buffer.alloc(Math.min(size, MAX_COMMENT_BYTES));
    await handle.read(tail, 0, tail.length, size - tail.length);
    return tail;
  } finally {
    await handle.close();
  }
}
