import type { SealConfig } from "../config/seal.js";
import type { DataDirectory } from "../data-directory.js";
import { UserError } from "../errors.js";
import { SigningKey } from "./keys.js";
import { formatTrustedKey, parseTrustedKey, type TrustedKey } from "./trust.js";

export const SIGNING_KEY_FILE = "signing-key.pem";

/** The public half of every key that this collector has signed with, one a line. */
const TRUSTED_KEYS_FILE = "trusted-keys";

/** The key that the configuration supplies, else the one in the data directory, if there is one yet. */
export function readSigningKey(directory: DataDirectory, config?: SealConfig): SigningKey | undefined {
  const supplied = config?.signing_key?.reveal();
  if (supplied) return parseSigningKey(supplied, "processors.seal.signing_key");
  const saved = directory.read(SIGNING_KEY_FILE);
  return saved === undefined ? undefined : parseSigningKey(saved, directory.pathOf(SIGNING_KEY_FILE));
}

export function parseSigningKey(pem: string, source: string): SigningKey {
  const key = SigningKey.parse(pem);
  if (key) return key;
  throw new UserError(
    `${source} is not an Ed25519 private key in PEM. \`openssl genpkey -algorithm ed25519\` makes one.`,
  );
}

/** The keys of the data directory and of the configuration. None ever comes from the database. */
export function readTrustedKeys(directory: DataDirectory, config?: SealConfig): TrustedKey[] {
  const saved = parseTrustedKeys(directory.read(TRUSTED_KEYS_FILE) ?? "", directory.pathOf(TRUSTED_KEYS_FILE));
  return [...saved, ...parseTrustedKeys(config?.trusted_keys.join("\n") ?? "", "processors.seal.trusted_keys")];
}

/** Adds a key to the data directory's list, or replaces its line there. */
export function saveTrustedKey(directory: DataDirectory, trusted: TrustedKey): void {
  const lines = new Map(
    [...readTrustedKeys(directory), trusted].map((each) => [each.key.text, formatTrustedKey(each)]),
  );
  const text = `${[...lines.values()].join("\n")}\n`;
  if (text !== directory.read(TRUSTED_KEYS_FILE)) directory.write(TRUSTED_KEYS_FILE, text);
}

export function parseTrustedKeys(text: string, source: string): TrustedKey[] {
  return text.split("\n").flatMap((line, index) => {
    if (/^\s*(#|$)/.test(line)) return [];
    const trusted = parseTrustedKey(line);
    if (trusted) return trusted;
    throw new UserError(`${source}, line ${index + 1}: this is not a public key as \`otel-audit key list\` prints it.`);
  });
}
