import { readFileSync } from "node:fs";
import { codeOf, messageOf, UserError } from "../errors.js";
import { decodeUnicode } from "../text-encoding.js";

/** Reads the configuration, or a file that it refers to, as any editor saves it. Lines end in `\n`. */
export function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new UserError(
      `Cannot read ${file}: ${codeOf(error) === "ENOENT" ? "there is no such file" : messageOf(error)}.`,
    );
  }
  const text = decodeUnicode(bytes);
  if (text === undefined) throw new UserError(`${file} is not UTF-8 text. Save it as UTF-8.`);
  return text.replace(/\r\n?/g, "\n");
}
