import { UserError } from "../errors.js";
import type { CommitId } from "./format.js";
import { KEY_NAME } from "./keys.js";
import { parseNote } from "./note.js";
import { findDistrust, type TrustedKey } from "./trust.js";

/** A seal that is known to have been stored. */
export interface Head extends CommitId {
  hash: string;
}

const HEADER = "otel-audit checkpoint v1";

/** The lines of a checkpoint: where each chain ended at this moment. */
export function formatCheckpoint(heads: readonly Head[]): string[] {
  return [
    HEADER,
    `time ${new Date().toISOString()}`,
    ...heads.map(({ chain, sequence, hash }) => `head ${chain} ${sequence} ${hash}`),
  ];
}

/**
 * A checkpoint is kept by people, so the line ends that an editor or a mail program gave it do not matter. Whoever
 * keeps it may also sign it, and c2sp.org/signed-note has a verifier pass over such signatures.
 */
export function openCheckpoint(text: string, trusted: readonly TrustedKey[]): Head[] {
  const lines = text.trim().split(/\r?\n/);
  const own = lines.filter((line) => !line.startsWith("— ") || line.startsWith(`— ${KEY_NAME} `));
  const note = parseNote(`${own.join("\n")}\n`);
  if (note?.lines[0] !== HEADER) {
    throw new UserError("That is not a checkpoint. `otel-audit verify --save-checkpoint FILE` writes one.");
  }
  const distrust = findDistrust(note, trusted);
  if (distrust) {
    throw new UserError(`The checkpoint ${distrust.message}. It was altered, or it belongs to another trail or key.`);
  }
  return note.lines.flatMap((line) => {
    const [keyword, chain = "", sequence, hash = ""] = line.split(" ");
    return keyword === "head" ? { chain, sequence: Number(sequence), hash } : [];
  });
}
