import { fromColumnTime } from "../../store/column-time.js";
import { type Row, toEvent } from "../../store/row.js";
import { type Encoder, TIME_COLUMNS, VIEW_COLUMNS } from "./format.js";

const batchBytes = 256 * 1024;

/** What a spreadsheet would run as a formula, and the apostrophe itself, so that the guard can be taken off again. */
const FORMULA_START = /^[=+\-@\t\r']/;
/** RFC 4180's characters, and the separators that spreadsheets use in other locales. */
const NEEDS_QUOTES = /[",\r\n;\t]/;

export function jsonLinesEncoder(): Encoder {
  return {
    batchBytes,
    start: () => "",
    batch: (rows) => rows.map((row) => `${toJson(row)}\n`).join(""),
    end: () => "",
  };
}

export function jsonEncoder(): Encoder {
  let written = 0;
  return {
    batchBytes,
    start: () => "[",
    batch: (rows) => rows.map((row) => `${written++ === 0 ? "" : ","}\n${toJson(row)}`).join(""),
    end: () => "\n]\n",
  };
}

export function csvEncoder(): Encoder {
  const toLine = (row: Row): string => `${VIEW_COLUMNS.map((column) => toCell(textOf(row, column))).join(",")}\r\n`;
  return {
    batchBytes,
    // Without the byte order mark, Excel reads UTF-8 as a legacy code page.
    start: () => `\ufeff${VIEW_COLUMNS.join(",")}\r\n`,
    batch: (rows) => rows.map(toLine).join(""),
    end: () => "",
  };
}

function toJson(row: Row): string {
  return JSON.stringify(toEvent(row));
}

function textOf(row: Row, column: keyof Row): string {
  const value = row[column];
  if (Array.isArray(value)) return value.length === 0 ? "" : JSON.stringify(value);
  return TIME_COLUMNS.includes(column) ? fromColumnTime(String(value)) : String(value);
}

function toCell(text: string): string {
  const guarded = FORMULA_START.test(text) ? `'${text}` : text;
  return NEEDS_QUOTES.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}
