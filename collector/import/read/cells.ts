export interface Dialect {
  delimiter: string;
  /**
   * `strict` is CSV. `loose` takes a cell whose quotes do not enclose it as plain text, since few writers of
   * tab-separated files quote. `none` is for writers that never do.
   */
  quotes: "strict" | "loose" | "none";
  /** Whether a backslash escapes, as in PostgreSQL's text format and MySQL's. */
  backslashes: boolean;
}

export interface Cell {
  text: string;
  quoted: boolean;
}

/** The cells of one row and its length with the line end, or that a quote in it is not closed properly. */
export type Split = { cells: Cell[]; length: number } | "broken";

type CellEnd = { cell: Cell; end: number };

const ESCAPED: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v", 0: "\0", Z: "\x1a" };

/**
 * Splits the row that `text` starts with (RFC 4180, and what databases write instead). Gives undefined where more text
 * is needed. It keeps no state, so that after a broken quote the caller can go on with the very next line, which a
 * streaming parser has by then taken for part of the cell.
 */
export function splitRow(text: string, ended: boolean, dialect: Dialect): Split | undefined {
  const cells: Cell[] = [];
  for (let start = 0; ; ) {
    const found = readCell(text, start, ended, dialect);
    if (typeof found !== "object") return found;
    cells.push(found.cell);
    if (text[found.end] !== dialect.delimiter) {
      if (found.end + 1 >= text.length && !ended) return undefined;
      return { cells, length: found.end + (text.startsWith("\r\n", found.end) ? 2 : 1) };
    }
    start = found.end + 1;
  }
}

function readCell(text: string, start: number, ended: boolean, dialect: Dialect): CellEnd | "broken" | undefined {
  const opening = skipSpaces(text, start);
  if (dialect.quotes === "none" || text[opening] !== '"') return readPlain(text, start, dialect);

  const closing = closingQuote(text, opening + 1, dialect);
  if (closing === undefined && !ended) return undefined;
  if (closing !== undefined) {
    const end = skipSpaces(text, closing + 1);
    if (endsCell(text[end], dialect)) {
      const inner = text.slice(opening + 1, closing);
      return {
        cell: { text: dialect.backslashes ? unescaped(inner, true) : inner.replaceAll('""', '"'), quoted: true },
        end,
      };
    }
  }
  return dialect.quotes === "loose" ? readPlain(text, start, dialect) : "broken";
}

function readPlain(text: string, start: number, dialect: Dialect): CellEnd {
  let end = start;
  while (!endsCell(text[end], dialect)) end += dialect.backslashes && text[end] === "\\" ? 2 : 1;
  const raw = text.slice(start, end);
  return { cell: { text: dialect.backslashes && raw !== "\\N" ? unescaped(raw, false) : raw, quoted: false }, end };
}

function closingQuote(text: string, start: number, dialect: Dialect): number | undefined {
  for (let index = start; index < text.length; index++) {
    if (text[index] === '"' && text[index + 1] !== '"') return index;
    if (text[index] === '"' || (dialect.backslashes && text[index] === "\\")) index++;
  }
  return undefined;
}

function endsCell(character: string | undefined, dialect: Dialect): boolean {
  return character === undefined || character === dialect.delimiter || character === "\n" || character === "\r";
}

function skipSpaces(text: string, start: number): number {
  let index = start;
  while (text[index] === " ") index++;
  return index;
}

function unescaped(text: string, quoted: boolean): string {
  return text.replace(quoted ? /\\(.)|"(")/gs : /\\(.)/gs, (_, escaped?: string) =>
    escaped === undefined ? '"' : (ESCAPED[escaped] ?? escaped),
  );
}
