// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that ClickHouse escapes
const SPECIAL = /[\x00\x08\t\n\f\r'\\]/;
const EVERY_SPECIAL = new RegExp(SPECIAL, "g");

const ESCAPES: Record<string, string> = {
  "\0": "\\0",
  "\b": "\\b",
  "\t": "\\t",
  "\n": "\\n",
  "\f": "\\f",
  "\r": "\\r",
  "'": "\\'",
  "\\": "\\\\",
};

const UNESCAPES = Object.fromEntries(Object.entries(ESCAPES).map(([character, escaped]) => [escaped, character]));

export type Cell = string | number | boolean | readonly (string | number)[];

/** Writes a value exactly as ClickHouse's TabSeparated format prints it. Seals rest on that equality. */
export function encodeCell(cell: Cell): string {
  if (typeof cell === "string") return escapeText(cell);
  if (typeof cell === "object") return `[${cell.map(encodeItem).join(",")}]`;
  return String(cell);
}

/** The named columns of a row as one line, without its line feed. */
export function encodeLine<Column extends string>(row: Record<Column, Cell>, columns: readonly Column[]): string {
  return columns.map((column) => encodeCell(row[column])).join("\t");
}

/** Reads back a string that `encodeCell` wrote. */
export function decodeText(cell: string): string {
  return cell.includes("\\") ? cell.replace(/\\./g, (escaped) => UNESCAPES[escaped] ?? escaped) : cell;
}

/** Reads back an array of strings that `encodeCell` wrote. */
export function decodeTexts(cell: string): string[] {
  return [...cell.matchAll(/'([^'\\]*(?:\\.[^'\\]*)*)'/g)].map(([, item = ""]) => decodeText(item));
}

function encodeItem(item: string | number): string {
  return typeof item === "string" ? `'${escapeText(item)}'` : String(item);
}

function escapeText(text: string): string {
  if (text.length === 0 || !SPECIAL.test(text)) return text;
  return text.replace(EVERY_SPECIAL, (character) => ESCAPES[character] ?? character);
}
