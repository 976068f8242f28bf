import type { Connection } from "./engine.js";
import { COLUMN_LIST, LIVE_EVENT, type Row } from "./row.js";
import { bind, bindTime, type Sql, sql } from "./sql.js";
import { decodeText } from "./tab-separated.js";

/** Past this many values, nearly every granule passes an index, and consulting it is wasted. */
const FEW = 64;

/** The stored events with any of these ids: at these times and maybe between them, or else at any time. */
export function findByIds(connection: Connection, ids: string[], times?: string[]): Promise<Row[]> {
  return connection.rows<Row>(
    sql`SELECT ${COLUMN_LIST} FROM records
      PREWHERE id IN ${bind(ids, "Array(String)")} WHERE ${LIVE_EVENT} AND ${times ? around(times) : sql`true`}`,
    { settings: { use_skip_indexes: !times && ids.length <= FEW ? 1 : 0 } },
  );
}

function around(times: string[]): Sql {
  if (times.length <= FEW) return sql`time IN ${bind(times, "Array(DateTime64(9, 'UTC'))")}`;
  const sorted = times.toSorted();
  return sql`time BETWEEN ${bindTime(sorted[0] as string)} AND ${bindTime(sorted.at(-1) as string)}`;
}

/** The ids of the newest events, in blocks, each with the time of its oldest. */
export async function* readNewestIds(
  connection: Connection,
  limit: number,
): AsyncIterable<{ ids: string[]; oldest: string }> {
  const query = sql`SELECT time, id FROM records WHERE kind = 'event' ORDER BY time DESC LIMIT ${bind(limit, "UInt64")}`;
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of connection.stream(query, "TabSeparated", {
    settings: { max_threads: 1, max_block_size: 8192 },
  })) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = lines.pop() ?? "";
    const oldest = lines.at(-1)?.split("\t")[0];
    if (oldest) yield { ids: lines.map((line) => decodeText(line.slice(oldest.length + 1))), oldest };
  }
}
