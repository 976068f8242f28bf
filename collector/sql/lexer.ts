import { encodeCell } from "../store/tab-separated.js";
import { SqlError } from "./errors.js";

export interface Token {
  text: string;
  /** The spaces before it. */
  gap: string;
}

/**
 * All that ClickHouse's formatter writes: strings, quoted names, words, numbers and operators. Whatever ClickHouse
 * could split in another way than we do (comments, `$$` strings, double quotes, semicolons) matches nothing.
 */
const TOKEN = /( *)('(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`|\w+|(?!--|\/[*/])[-+*/%=!<>()[\]{},.:?^|@])/gsy;

const ESCAPES: Record<string, string> = { 0: "\0", a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** Splits a statement that `formatQuerySingleLine` wrote. It is not for text as a caller wrote it. */
export function tokenize(text: string): Token[] {
  const tokens = [...text.matchAll(TOKEN)].map(([, gap = "", token = ""]) => ({ text: token, gap }));
  const length = render(tokens).length;
  if (length === text.length) return tokens;
  throw new SqlError("SYNTAX_ERROR", `/sql cannot check the statement from ${text.slice(length, length + 30)} on.`);
}

export function render(tokens: readonly Token[]): string {
  return tokens.map(({ gap, text }) => gap + text).join("");
}

/** The texts of `count` tokens, with nothing between them. */
export function textAt(tokens: readonly Token[], index: number, count = 1): string {
  return tokens
    .slice(Math.max(index, 0), index + count)
    .map(({ text }) => text)
    .join("");
}

export function quoteString(text: string): string {
  return `'${encodeCell(text)}'`;
}

export function quoteName(name: string): string {
  return `\`${encodeCell(name).replaceAll("`", "\\`")}\``;
}

/** Reads the backslash escapes of a string literal or a parameter. */
export function unescapeText(text: string): string {
  return text.replace(/(?:\\x[\da-fA-F]{2})+|\\(.)/gs, (sequence, character?: string) => {
    if (character === undefined) return Buffer.from(sequence.replaceAll("\\x", ""), "hex").toString();
    // ClickHouse keeps the backslash before any other character, so that `\%` works in a LIKE pattern.
    return ESCAPES[character] ?? ("\\'\"`/=\t\n".includes(character) ? character : sequence);
  });
}
