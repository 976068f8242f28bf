import { hash } from "node:crypto";
import { KEY_NAME, type SigningKey } from "./keys.js";

/** A signed note (c2sp.org/signed-note) with one signature, taken apart and not yet checked. */
export interface Note {
  /** What is signed: lines that each end in a line feed. */
  text: string;
  lines: string[];
  keyId: string;
  signature: Buffer;
}

const SIGNATURE_PREFIX = `— ${KEY_NAME} `;
const KEY_ID_BYTES = 4;

export function signNote(lines: readonly string[], key: SigningKey): string {
  const text = `${lines.join("\n")}\n`;
  return `${text}\n${signatureLine(Buffer.concat([Buffer.from(key.verifier.id, "hex"), key.sign(text)]))}`;
}

/** Takes only the exact form that `signNote` writes, so that no byte of a note can change unnoticed. */
export function parseNote(note: string): Note | undefined {
  const end = note.indexOf("\n\n");
  if (end === -1) return undefined;
  const line = note.slice(end + 2);
  const bytes = Buffer.from(line.slice(SIGNATURE_PREFIX.length), "base64");
  if (line !== signatureLine(bytes)) return undefined;
  return {
    text: note.slice(0, end + 1),
    lines: note.slice(0, end).split("\n"),
    keyId: bytes.toString("hex", 0, KEY_ID_BYTES),
    signature: bytes.subarray(KEY_ID_BYTES),
  };
}

/** How a later seal or a checkpoint names a note: the SHA-256 of all of it, in base64. */
export function hashNote(note: string): string {
  return hash("sha256", note, "base64");
}

function signatureLine(bytes: Buffer): string {
  return `${SIGNATURE_PREFIX}${bytes.toString("base64")}\n`;
}
