import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { messageOf, UserError } from "../../errors.js";
import { parseTrustedKeys } from "../../seal/key-files.js";
import type { TrustedKey } from "../../seal/trust.js";

export function readText(file: string): string {
  try {
    return readFileSync(file, "utf8").replace(/^\uFEFF/, "");
  } catch (error) {
    throw new UserError(`Cannot read ${file}: ${messageOf(error)}.`);
  }
}

/** Never leaves half of the new text in place of the old. */
export function replaceText(file: string, text: string): void {
  try {
    writeFileSync(`${file}.new`, text, { flush: true });
    renameSync(`${file}.new`, file);
  } catch (error) {
    throw new UserError(`Cannot write ${file}: ${messageOf(error)}.`);
  }
}

/** The values of `--key`: each a public key, or a file of them. */
export function readKeyFlags(values: readonly string[] = []): TrustedKey[] {
  return values.flatMap((value) => {
    if (!existsSync(value) && !value.includes("+")) {
      throw new UserError(`--key: ${JSON.stringify(value)} is neither a file nor a public key.`);
    }
    const keys = existsSync(value) ? parseTrustedKeys(readText(value), value) : parseTrustedKeys(value, "--key");
    if (keys.length === 0) throw new UserError("--key names no key. `otel-audit key list` prints a collector's.");
    return keys;
  });
}
