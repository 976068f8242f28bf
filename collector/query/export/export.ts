import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import type { Connection, Settings } from "../../store/engine.js";
import { COLUMN_LIST, LIVE_EVENT, type Row } from "../../store/row.js";
import { sql } from "../../store/sql.js";
import { ORDERS, orderBy } from "../cursor.js";
import { filterSchema, filterToSql, type Scope } from "../filter.js";
import { type Encoder, FORMAT_NAMES, type FormatName } from "./format.js";
import { parquetEncoder } from "./parquet.js";
import { csvEncoder, jsonEncoder, jsonLinesEncoder } from "./text.js";

export const FORMATS: Record<FormatName, { contentType: string; createEncoder(): Encoder }> = {
  csv: { contentType: "text/csv; charset=utf-8", createEncoder: csvEncoder },
  jsonl: { contentType: "application/x-ndjson", createEncoder: jsonLinesEncoder },
  json: { contentType: "application/json; charset=utf-8", createEncoder: jsonEncoder },
  parquet: { contentType: "application/vnd.apache.parquet", createEncoder: parquetEncoder },
};

export const exportQuerySchema = filterSchema.extend({
  format: z.enum(FORMAT_NAMES).default("jsonl"),
  order: z.enum(ORDERS).default("asc").describe("by time"),
});

export type ExportQuery = z.output<typeof exportQuerySchema>;

/** Its open quote is a syntax error in CSV and JSON alike. It is for those behind a proxy that hides the cut. */
const FAILURE_MARK = '"EXPORT FAILED: this file is not whole\n';

/** Small blocks keep memory flat, also where each event has a megabyte. One thread leaves a core to ingest. */
const SETTINGS: Settings = { max_threads: 1, max_block_size: 128, max_execution_time: 0 };

const LINE_FEED = 0x0a;

/** The pieces of a file. `begin` runs once the rows are fixed and before any is given, so it may refuse the export. */
export async function* exportEvents(
  connection: Pick<Connection, "stream">,
  query: ExportQuery,
  scope: Scope,
  begin: () => Promise<void>,
): AsyncGenerator<string | Uint8Array> {
  const encoder = FORMATS[query.format].createEncoder();
  const statement = sql`SELECT ${COLUMN_LIST} FROM records
    WHERE ${LIVE_EVENT} AND ${filterToSql(query, scope)} ${orderBy(query.order)}`;
  const batches = toBatches(connection.stream(statement, "JSONEachRow", { settings: SETTINGS }), encoder.batchBytes);
  let hasBegun = false;
  try {
    let next = await batches.next();
    await begin();
    hasBegun = true;
    yield encoder.start();
    for (; !next.done; next = await batches.next()) {
      yield encoder.batch(next.value);
      await setImmediate();
    }
    yield encoder.end();
  } catch (error) {
    if (hasBegun) yield FAILURE_MARK;
    // The mark gets its turn on the socket before the error cuts it.
    await setImmediate();
    throw error;
  } finally {
    await batches.return(undefined);
  }
}

/** Regroups JSON lines, wherever the chunks were cut, into batches of about `batchBytes`. */
async function* toBatches(chunks: AsyncIterable<Uint8Array>, batchBytes: number): AsyncGenerator<Row[], undefined> {
  let pending: Uint8Array[] = [];
  let pendingBytes = 0;
  for await (const chunk of chunks) {
    let rest = chunk;
    for (;;) {
      const end = rest.indexOf(LINE_FEED, Math.max(batchBytes - pendingBytes, 0)) + 1;
      if (end === 0) break;
      yield parseLines([...pending, rest.subarray(0, end)]);
      [pending, pendingBytes, rest] = [[], 0, rest.subarray(end)];
    }
    pending.push(rest);
    pendingBytes += rest.length;
  }
  if (pendingBytes > 0) yield parseLines(pending);
}

function parseLines(pieces: Uint8Array[]): Row[] {
  const lines = Buffer.concat(pieces).toString().trimEnd().split("\n");
  return lines.map((line) => JSON.parse(line));
}
