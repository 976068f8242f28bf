import type { JsonObject } from "../../../sdk/src/event.js";
import { ImportProblem, type Notify } from "../problem.js";
import { type Cell, type Dialect, splitRow } from "./cells.js";
import { encodingProblem } from "./decode.js";
import { detectLayout, type Layout, type LayoutOptions, RULE } from "./layout.js";
import { MAX_ROW_LENGTH, type Row, type RowSource } from "./row.js";
import type { TextWindow } from "./text-window.js";

export interface TableOptions extends LayoutOptions {
  /** Whether cells under this header are to be taken to the letter, spaces, backslashes and the word NULL included. */
  isVerbatim(names: string[]): boolean;
}

type Table = Layout & { verbatim: boolean };

const NULLS = new Set(["NULL", "\\N", "[NULL]", "(null)", "<null>", "null"]);
/** What database shells print below a table, and the fence around one that was pasted. */
const FOOTER = /^\s*(?:\(\d+ rows?(?: affected)?\)|\d+ rows? in set(?: \(.*\))?|```)\s*$/;
const TOTAL = /^(?:grand )?totals?:?$/i;
const DELIMITER_NAMES: Record<string, string> = { ",": "commas", "\t": "tabs", ";": "semicolons" };
const BROKEN_QUOTE = 'a quoted cell is not closed. Write a quote inside it as "", or pass --escapes backslash for \\".';
const TOO_LONG = `it is longer than ${MAX_ROW_LENGTH / 2 ** 20} MiB, or a quote in it is not closed.`;

export async function openTable(
  window: TextWindow,
  head: string,
  options: TableOptions,
  notify: Notify,
): Promise<RowSource> {
  const layout = detectLayout(head, options);
  const problem = encodingProblem(layout.columns.join(), window.encoding);
  if (problem) throw new ImportProblem(`the header cannot be read: ${problem}`);

  const verbatim = options.isVerbatim(layout.columns);
  const dialect = verbatim ? { ...layout.dialect, backslashes: false } : layout.dialect;
  if (layout.headLines > 1) notify(`The header is on line ${layout.headLines}. The lines above it are not imported.`);
  if (!options.escapes && !dialect.backslashes && dialect.delimiter === "\t" && /\\[\\tn]/.test(head)) {
    notify("Backslashes are kept as they are. If a database wrote the file, pass --escapes backslash.");
  }
  if (!options.escapes && dialect.backslashes && !layout.copyBlock) {
    notify("Backslashes are read as a database's escapes. To keep them as they are, pass --escapes none.");
  }
  while (window.line <= layout.headLines && window.text !== "") await window.skipLine();
  return { format: describe(dialect), rows: readRows(window, { ...layout, dialect, verbatim }, notify) };
}

function describe({ delimiter, backslashes }: Dialect): string {
  const escapes = backslashes ? " and backslash escapes" : "";
  return `a table with ${DELIMITER_NAMES[delimiter] ?? `"${delimiter}"`}${escapes}`;
}

async function* readRows(window: TextWindow, table: Table, notify: Notify): AsyncGenerator<Row> {
  const keys = uniqueKeys(table.columns);
  while (window.text !== "" || !window.ended) {
    const place = { line: window.line };
    const split = await window.scan((text, ended) => splitRow(text, ended, table.dialect));
    if (typeof split !== "object") {
      await window.skipLine();
      yield { place, problem: split ? BROKEN_QUOTE : TOO_LONG };
      continue;
    }
    // The last cell of a file that broke off may look whole and not be.
    if (window.failure && split.length > window.text.length) return;

    const text = window.text.slice(0, split.length);
    if (table.copyBlock && text.trim() === "\\.") {
      return notify(`The table ends on line ${place.line}. What follows is not imported.`);
    }
    const isTotals = isTotalsRow(split.cells);
    if (isTotals) notify("A row of totals is not imported.");
    if (isTotals || isDecoration(text, split.cells, table)) {
      window.consume(split.length);
      continue;
    }
    const misfit = cellCountProblem(split.cells, table.columns);
    // A quote that was never closed takes in the lines after it, and those may be good rows.
    if (misfit) await window.skipLine();
    else window.consume(split.length);
    const problem = misfit ?? wrappedCellProblem(text, table) ?? encodingProblem(text, window.encoding);
    yield problem ? { place, problem } : { place, values: toValues(split.cells, keys, table) };
  }
}

/** Empty rows, drawn lines, row counts, and the header again where files were joined. */
function isDecoration(text: string, cells: Cell[], table: Table): boolean {
  return (
    cells.every((cell) => cell.text.trim() === "") ||
    RULE.test(text) ||
    FOOTER.test(text) ||
    (cells.length > 1 && cells.every((cell, index) => cell.text.trim() === table.columns[index]))
  );
}

function isTotalsRow(cells: Cell[]): boolean {
  if (!TOTAL.test(cells[0]?.text ?? "")) return false;
  return cells.some(({ text }) => text === "") && cells.slice(1).every(({ text }) => /^[\d\s.,-]{0,9}$/.test(text));
}

function cellCountProblem(cells: Cell[], columns: string[]): string | undefined {
  const named = columns.findLastIndex((name) => name !== "") + 1;
  const filled = cells.findLastIndex((cell) => cell.text.trim() !== "") + 1;
  if (cells.length >= named && filled <= columns.length) return undefined;
  const advice =
    cells.length < named ? "Fill in the rest, if only with delimiters" : "Quote cells that hold the delimiter";
  return `it has ${cells.length} ${cells.length === 1 ? "cell" : "cells"} and the header has ${named}. ${advice}.`;
}

/** psql's aligned output puts a plus at the edge of a cell that goes on in the next line. */
function wrappedCellProblem(text: string, { dialect }: Table): string | undefined {
  if (dialect.quotes !== "none" || dialect.delimiter !== "|" || !/\+(?:\||[\r\n])/.test(text)) return undefined;
  return "a cell goes on in the next line, which this layout does not keep apart. Export it with psql --csv.";
}

/** An empty cell is null. One in a column without a name is left out. */
function toValues(cells: Cell[], keys: string[], table: Table): JsonObject {
  const values: JsonObject = Object.create(null);
  for (const [index, key] of keys.entries()) {
    const value = cellValue(cells[index], table);
    if (value !== null || table.columns[index] !== "") values[key] = value;
  }
  return values;
}

function cellValue(cell: Cell | undefined, table: Table): string | null {
  if (!cell) return null;
  if (table.verbatim || cell.quoted) return cell.text || null;
  const text = cell.text.trim();
  return text === "" || NULLS.has(text) ? null : text;
}

function uniqueKeys(columns: string[]): string[] {
  const seen = new Set<string>();
  return columns.map((name, index) => {
    const key = name === "" || seen.has(name) ? `${name || "column"}_${index + 1}` : name;
    seen.add(key);
    return key;
  });
}
