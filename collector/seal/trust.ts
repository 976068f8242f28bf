import type { CommitId } from "./format.js";
import { VerifierKey } from "./keys.js";
import type { Note } from "./note.js";

export interface TrustedKey {
  key: VerifierKey;
  /** For a retired key: the last commit that it sealed. It counts for no later one, and for no other chain. */
  until?: CommitId;
}

/** Why a note does not count. The message completes the sentence "The seal …". */
export interface Distrust {
  code: "untrusted_key" | "bad_signature";
  message: string;
}

/** Reads `KEY`, or `KEY CHAIN SEQUENCE` for a retired key. */
export function parseTrustedKey(line: string): TrustedKey | undefined {
  const [, text = "", chain, sequence] = /^(\S+)(?: (\S+) (\d+))?$/.exec(line.trim()) ?? [];
  const key = VerifierKey.parse(text);
  return key && { key, until: chain === undefined ? undefined : { chain, sequence: Number(sequence) } };
}

export function formatTrustedKey({ key, until }: TrustedKey): string {
  return until ? `${key.text} ${until.chain} ${until.sequence}` : key.text;
}

/** Checks a note's signature. `commit` is the one that it seals, where it is a seal. */
export function findDistrust(note: Note, trusted: readonly TrustedKey[], commit?: CommitId): Distrust | undefined {
  const named = trusted.filter(({ key }) => key.id === note.keyId);
  if (named.length === 0) {
    return { code: "untrusted_key", message: `is signed with key ${note.keyId}, which is not among the trusted keys` };
  }
  const current = named.filter(
    ({ until }) => !until || !commit || (until.chain === commit.chain && commit.sequence <= until.sequence),
  );
  if (current.length === 0) {
    return { code: "untrusted_key", message: `is signed with key ${note.keyId}, which had been retired` };
  }
  if (current.some(({ key }) => key.verify(note.text, note.signature))) return undefined;
  return { code: "bad_signature", message: "does not match its signature" };
}
