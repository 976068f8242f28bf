import type { JsonObject } from "../../../sdk/src/event.js";
import { chooseEncoding } from "../../text-encoding.js";
import { ImportProblem, type Notify } from "../problem.js";
import { openBytes } from "./bytes.js";
import { decode } from "./decode.js";
import { looksCopied, looksLikeJson, readCopiedJson, readJson } from "./json.js";
import type { Row, RowSource } from "./row.js";
import { openTable, type TableOptions } from "./table.js";
import { TextWindow } from "./text-window.js";

export interface ReadOptions extends TableOptions {
  encoding?: string;
  isEvent(values: JsonObject): boolean;
}

/** How much of a file decides how it is read. It is fixed, so that a pipe and a file are read alike. */
const HEAD_LENGTH = 256 * 1024;

/** Tells compression, encoding and format from the content, and reads the rows as they are asked for. */
export async function openRows(
  source: AsyncIterable<Buffer>,
  options: ReadOptions,
  notify: Notify,
): Promise<RowSource> {
  const { head: headBytes, bytes } = await openBytes(source);
  const encoding = chooseEncoding(headBytes, options.encoding);
  const window = new TextWindow(decode(bytes, encoding), encoding);
  await window.fill(HEAD_LENGTH);
  if (window.text.startsWith("\ufeff")) window.consume(1);

  const head = window.text.slice(0, HEAD_LENGTH - 1);
  if (window.ended && window.text.trim() === "") throw window.failure ?? new ImportProblem("it is empty.");
  const isJson = !options.delimiter && !options.columns && looksLikeJson(head);
  if (isJson && !options.escapes && looksCopied(head)) {
    notify(
      "Every backslash is doubled, as PostgreSQL's COPY leaves JSON. If it wrote the file, pass --escapes backslash.",
    );
  }
  const { format, rows } = isJson ? openJson(window, options) : await openTable(window, head, options, notify);
  return { format: `${format}, in ${encoding.toUpperCase()}`, rows: untilFailure(rows, window) };
}

function openJson(window: TextWindow, { escapes, isEvent }: ReadOptions): RowSource {
  return { format: "JSON", rows: escapes === "backslash" ? readCopiedJson(window) : readJson(window, isEvent) };
}

async function* untilFailure(rows: AsyncIterable<Row>, window: TextWindow): AsyncGenerator<Row> {
  yield* rows;
  if (window.failure) throw window.failure;
}
