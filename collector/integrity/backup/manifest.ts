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
  keys: TrustedKey[];
}

const HEADER = "otel-audit backup v1";

const MAX_MANIFEST_BYTES = 2 ** 20;

export function formatManifest({ time, database, head, keys }: Manifest): string[] {
  return [
    HEADER,
    `time ${time}`,
    `database ${database}`,
    `head ${head.chain} ${head.sequence} ${head.hash}`,
    ...keys.map((key) => `key ${formatTrustedKey(key)}`),
  ];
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
    const tail = Buffer.alloc(Math.min(size, MAX_MANIFEST_BYTES));
    await handle.read(tail, 0, tail.length, size - tail.length);
    return tail;
  } finally {
    await handle.close();
  }
}
