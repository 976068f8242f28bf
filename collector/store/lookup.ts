import { hash } from "node:crypto";
import type { Connection } from "./engine.js";
import { ENCODED_CONTENT, ENVELOPE_LIST, type Envelope, LIVE_EVENT } from "./row.js";
import { bind, bindTime, type Sql, sql } from "./sql.js";
import { decodeText } from "./tab-separated.js";

/** Past this many values, nearly every granule passes an index, and consulting it is wasted. */
const FEW = 64;

const TIMES = "Array(DateTime64(9, 'UTC'))";

export interface Sought {
  tenant: string;
  id: string;
  time: string | undefined;
  encoded: string;
}

/** `encoded` is empty where the event plainly says something else than any that was sought. */
export type Found = Envelope & { tenant: string; id: string; encoded: string };

/**
 * The stored events with the tenant, id and time of these, which must all have a time or all have none. Those that say
 * something else come without their content and only one for each, so the answer is no larger than the question.
 */
export function findSame(connection: Connection, sought: readonly Sought[]): Promise<Found[]> {
  const texts = (values: string[]): Sql => bind(values, "Array(String)");
  const ids = texts(sought.map(({ id }) => id));
  const tenants = texts(sought.map(({ tenant }) => tenant));
  const digests = texts(sought.map(({ encoded }) => hash("sha1", encoded, "base64")));
  const times = sought.flatMap(({ time }) => time ?? []);
  const isTimed = times.length > 0;
  const isSought = isTimed
    ? sql`${around(times)} AND (tenant, id, time) IN arrayZip(${tenants}, ${ids}, ${bind(times, TIMES)})`
    : sql`id IN ${ids} AND (tenant, id) IN arrayZip(${tenants}, ${ids})`;
  const mayBeSame = sql`base64Encode(SHA1(${ENCODED_CONTENT})) IN ${digests} OR erased OR token_id = 'collector'`;
  return connection.rows<Found>(
    sql`SELECT ${ENVELOPE_LIST}, tenant, id, if(${mayBeSame}, ${ENCODED_CONTENT}, '') AS encoded
      FROM records PREWHERE ${isSought} WHERE ${LIVE_EVENT}
      LIMIT 1 BY tenant, id, encoded, erased${isTimed ? sql`, time` : sql``}`,
    { settings: { use_skip_indexes: !isTimed && sought.length <= FEW ? 1 : 0 } },
  );
}

function around(times: string[]): Sql {
  if (times.length <= FEW) return sql`time IN ${bind(times, TIMES)}`;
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
