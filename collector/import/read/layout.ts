import { ImportProblem } from "../problem.js";
import { type Dialect, splitRow } from "./cells.js";

export interface LayoutOptions {
  delimiter?: string;
  /** The names of the columns, for a file that has no header. */
  columns?: string[];
  escapes?: "backslash" | "none";
  /** How much a row looks like a header of events. Zero where it names no action. */
  scoreHeader(names: string[]): number;
}

/** How a table is written. */
export interface Layout {
  dialect: Dialect;
  columns: string[];
  /** The lines up to and with the header. */
  headLines: number;
  /** Whether it is the COPY block of a pg_dump file, which other statements follow. */
  copyBlock: boolean;
}

const DELIMITERS = [",", "\t", ";", "|"];
const MAX_TITLE_LINES = 30;
const EXCEL_SEPARATOR = /^"?sep=(.)"?\s*$/i;
const COPY_STATEMENT = /^COPY \S+ \((.+)\) FROM stdin;$/;
const SQL_DUMP = /^(?:INSERT INTO|CREATE TABLE|-- (?:MySQL|MariaDB|PostgreSQL)) /m;
const FIELD_A_LINE = /^\s*(?:-\[ RECORD 1 \]|\*+ 1\. row \*)/;
const NULL_MARK = /(?:^|[\t,;|])\\N(?:$|[\t,;|])/m;

/** The line that psql, mysql, sqlcmd and Markdown draw under a header. */
export const RULE = /^(?=[ \t+|:,;\r\n-]*$).*---/;

/** Finds the header and the delimiter in the start of a file: the pair that names the most fields of an event. */
export function detectLayout(head: string, options: LayoutOptions): Layout {
  const lines = head.split(/\r\n?|\n/);
  if (FIELD_A_LINE.test(head)) {
    throw new ImportProblem(
      "it has a line for each field, as psql -x writes. Export it with psql --csv or mysql --batch.",
    );
  }
  const layout = options.columns ? withoutHeader(lines, options.columns, options) : findHeader(lines, options);
  if (!layout) throw new ImportProblem(SQL_DUMP.test(head) ? SQL_DUMP_ADVICE : noHeaderAdvice(lines));

  const drawn = layout.dialect.delimiter === "|" && RULE.test(lines[layout.headLines] ?? "");
  const backslashes = options.escapes ? options.escapes === "backslash" : layout.copyBlock || hasEscapes(head, layout);
  const quotes = drawn || layout.copyBlock ? "none" : layout.dialect.quotes;
  return { ...layout, dialect: { ...layout.dialect, quotes, backslashes } };
}

const SQL_DUMP_ADVICE =
  "it is an SQL dump that does not start with the rows of an audit table. Export that table alone, " +
  "with psql's \\copy TABLE to FILE csv header, pg_dump --data-only --table TABLE, or mysql --batch.";

function noHeaderAdvice(lines: string[]): string {
  const widest = best(candidates(lines, DELIMITERS), (layout) => layout.columns.length);
  // The row may be data, so only what is shaped like a name is shown.
  const names = widest?.columns.every((name) => /^[\p{L}_ .-]{0,30}\d?$/u.test(name)) ? widest.columns : undefined;
  return (
    `it is not JSON, and has no header with a column for the action${names ? ` (it has: ${names.join(", ")})` : ""}. ` +
    "Name that column with --map action=COLUMN, or, where the header is missing, all columns with --columns."
  );
}

function findHeader(lines: string[], options: LayoutOptions): Layout | undefined {
  const stated = options.delimiter ?? EXCEL_SEPARATOR.exec(lines[0] ?? "")?.[1];
  const copyBlocks = lines.flatMap((line, index) => copyBlock(line, index) ?? []);
  const isSql = lines.slice(0, MAX_TITLE_LINES).some((line) => SQL_DUMP.test(line));
  const layouts = copyBlocks.length > 0 || isSql ? copyBlocks : candidates(lines, stated ? [stated] : DELIMITERS);
  // Below the first line, one usual name is more likely a value in a table that has no header.
  const firstLine = lines.findIndex((line) => line.trim() !== "") + 1;
  return best(layouts, ({ columns, headLines }) => options.scoreHeader(columns) - (headLines > firstLine ? 1 : 0));
}

function withoutHeader(lines: string[], columns: string[], options: LayoutOptions): Layout {
  const fitting = candidates(lines, DELIMITERS).find((layout) => layout.columns.length === columns.length);
  const delimiter = options.delimiter ?? fitting?.dialect.delimiter ?? ",";
  return { dialect: dialectOf(delimiter), columns, headLines: 0, copyBlock: false };
}

function candidates(lines: string[], delimiters: string[]): Layout[] {
  return lines.slice(0, MAX_TITLE_LINES).flatMap((line, index) =>
    delimiters.flatMap((delimiter) => {
      const dialect = dialectOf(delimiter);
      const split = splitRow(line, true, dialect);
      if (typeof split !== "object") return [];
      return { dialect, columns: split.cells.map((cell) => cell.text.trim()), headLines: index + 1, copyBlock: false };
    }),
  );
}

function copyBlock(line: string, index: number): Layout | undefined {
  const columns = COPY_STATEMENT.exec(line)?.[1]?.replaceAll('"', "").split(", ");
  return columns && { dialect: dialectOf("\t"), columns, headLines: index + 1, copyBlock: true };
}

function dialectOf(delimiter: string): Dialect {
  return { delimiter, quotes: delimiter === "\t" ? "loose" : "strict", backslashes: false };
}

/** `\N` is the mark of a database's text format. `mysql --batch` writes NULL instead, and doubles each backslash. */
function hasEscapes(head: string, layout: Layout): boolean {
  if (NULL_MARK.test(head)) return true;
  if (layout.dialect.delimiter !== "\t" || !/\tNULL(?:\t|$)/m.test(head)) return false;
  return head.includes("\\\\") && !head.replace(/\\(?:[\\tn0]|$)/g, "").includes("\\");
}

/** The first layout with the highest score above zero. */
function best(layouts: Layout[], score: (layout: Layout) => number): Layout | undefined {
  const scores = layouts.map(score);
  return layouts[scores.indexOf(Math.max(1, ...scores))];
}
