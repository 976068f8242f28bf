import { setImmediate } from "node:timers/promises";
import type { Connection, Settings } from "../store/engine.js";
import type { Sql } from "../store/sql.js";

const SPILL_BYTES = 128 * 2 ** 20;

/** For queries over the whole trail: no time limit, and sorting and grouping spill to disk. */
export const SCAN_SETTINGS: Settings = {
  max_execution_time: 0,
  max_threads: 4,
  max_block_size: 8192,
  max_bytes_before_external_sort: SPILL_BYTES,
  max_bytes_ratio_before_external_sort: 0,
  max_bytes_before_external_group_by: SPILL_BYTES,
  // Otherwise whole rows are sorted and hashed afterwards, which takes four times as long.
  query_plan_execute_functions_after_sorting: 0,
  // The rows themselves are read, and each branch of a query sees the same ones.
  optimize_use_projections: 0,
  enable_shared_storage_snapshot_in_query: 1,
  // An erasure's queries name the person, and a server would keep them in system.query_log.
  log_queries: 0,
};

const LINE_FEED = 10;
const LINES_PER_TURN = 256;

/** A query's rows as arrays, a few at a time. */
export async function* streamRows<Row extends unknown[]>(connection: Connection, query: Sql): AsyncIterable<Row[]> {
  for await (const lines of splitLines(connection.stream(query, "JSONCompactEachRow", { settings: SCAN_SETTINGS }))) {
    yield JSON.parse(`[${lines.join(",")}]`);
  }
}

/** Gives lines in small groups, and lets the event loop turn between them so that ingest goes on. */
export async function* splitLines(chunks: AsyncIterable<Uint8Array>): AsyncIterable<string[]> {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    let start = 0;
    let lines: string[] = [];
    for (let end = bytes.indexOf(LINE_FEED, rest.length); end !== -1; end = bytes.indexOf(LINE_FEED, start)) {
      lines.push(bytes.toString("utf8", start, end));
      start = end + 1;
      if (lines.length < LINES_PER_TURN) continue;
      yield lines;
      lines = [];
      await setImmediate();
    }
    if (lines.length > 0) yield lines;
    rest = bytes.subarray(start);
  }
  if (rest.length > 0) yield [rest.toString()];
}
