import { hash } from "node:crypto";
import type { Connection } from "./engine.js";
import { ENCODED_CONTENT, ENVELOPE_LIST, type Envelope, LIVE_EVENT } from "./row.js";
import { bind, bindTime, raw, type Sql, sql } from "./sql.js";
import { decodeText, encodeCell } from "./tab-separated.js";

/** Past this many values, nearly every granule passes an index, and consulting it is wasted. */
const FEW = 64;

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
export async function findSame(connection: Connection, sought: readonly Sought[]): Promise<Found[]> {
  // Most ids are new, and this question costs a fifth of the whole one.
  const stored = await search<{ id: string }>(
    connection,
    sought,
    (hasId) => sql`SELECT DISTINCT id FROM records ${hasId}`,
  );
  const storedIds = new Set(stored.map(({ id }) => id));
  const candidates = sought.filter(({ id }) => storedIds.has(id));
  if (candidates.length === 0) return [];

  const key = candidates[0]?.time === undefined ? (["tenant", "id"] as const) : (["tenant", "id", "time"] as const);
  const keyList = raw(key.join(", "));
  const keys = candidates.map((candidate) => key.map((column) => encodeCell(candidate[column] ?? "")).join("\t"));
  const isSought = isAmong(sql`formatRowNoNewline('TabSeparated', ${keyList})`, keys);
  const contents = candidates.map(({ encoded }) => encoded);
  const mayBeSame = sql`${isAmong(ENCODED_CONTENT, contents)} OR erased OR token_id = 'collector'`;
  return search<Found>(
    connection,
    candidates,
    (hasId) => sql`SELECT ${ENVELOPE_LIST}, tenant, id, if(${mayBeSame}, ${ENCODED_CONTENT}, '') AS encoded
      FROM records ${hasId} AND ${isSought} LIMIT 1 BY ${keyList}, encoded, erased`,
  );
}

/** Runs a query whose clauses select the live events with these ids, at these times and maybe between them. */
function search<Row>(connection: Connection, sought: readonly Sought[], query: (hasId: Sql) => Sql): Promise<Row[]> {
  const ids = setOf(sought.map(({ id }) => id));
  const times = sought.flatMap(({ time }) => time ?? []);
  const isTimed = times.length > 0;
  return connection.rows<Row>(
    query(sql`PREWHERE id IN ${ids} WHERE ${LIVE_EVENT} AND ${isTimed ? around(times) : sql`true`}`),
    { settings: { use_skip_indexes: !isTimed && sought.length <= FEW ? 1 : 0 } },
  );
}

/** Compares digests, since the texts may be large. */
function isAmong(expression: Sql, texts: string[]): Sql {
  return sql`base64Encode(SHA1(${expression})) IN ${setOf(texts.map((text) => hash("sha1", text, "base64")))}`;
}

/** Short texts, bound as a few lists in JSON. A query with one array of thousands is slow to analyse, on a server most. */
function setOf(texts: string[]): Sql {
  if (texts.length <= FEW) return bind(texts, "Array(String)");
  const lists = Array.from({ length: Math.ceil(texts.length / FEW) }, (_, index) =>
    JSON.stringify(texts.slice(index * FEW, (index + 1) * FEW)),
  );
  return sql`(SELECT arrayJoin(JSONExtract(arrayJoin(${bind(lists, "Array(String)")}), 'Array(String)')))`;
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
