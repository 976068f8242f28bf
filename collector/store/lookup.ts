import type { Connection } from "./engine.js";
import { COLUMN_LIST, LIVE_EVENT, type Row } from "./row.js";
import { bind, bindTime, sql } from "./sql.js";

/** Past this many ids, nearly every granule passes the bloom filter and reading it is wasted. */
const MAX_IDS_FOR_INDEX = 64;

/** The stored events with any of these ids, within a range of times or at any time. */
export function findByIds(
  connection: Connection,
  ids: string[],
  range?: [first: string, last: string],
): Promise<Row[]> {
  const inRange = range ? sql`time BETWEEN ${bindTime(range[0])} AND ${bindTime(range[1])}` : sql`true`;
  return connection.rows<Row>(
    sql`SELECT ${COLUMN_LIST} FROM records
      PREWHERE id IN ${bind(ids, "Array(String)")} WHERE ${LIVE_EVENT} AND ${inRange}`,
    { settings: { use_skip_indexes: ids.length <= MAX_IDS_FOR_INDEX ? 1 : 0 } },
  );
}
