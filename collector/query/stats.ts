import { z } from "zod";
import { parseDuration, parsed } from "../config/values.js";
import { toColumnTime } from "../store/column-time.js";
import type { Connection } from "../store/engine.js";
import { LIVE_EVENT } from "../store/row.js";
import { bind, type Sql, sql } from "../store/sql.js";
import { type Buckets, chooseBuckets, HOUR } from "./buckets.js";
import { IN_ORDER, type Order, orderBy } from "./cursor.js";
import { wholeNumber } from "./events.js";
import { type Filter, filterSchema, filterToSql, type Scope, withinScope } from "./filter.js";
import { search } from "./limits.js";
import { instantOf } from "./moment.js";
import { BY_ACTOR, BY_HOUR, countBy, ONE_SNAPSHOT, wholeUnits } from "./rollups.js";

const MAX_LISTED = 1000;
const MAX_INTERVAL_MILLIS = 100 * 365 * 24 * HOUR * 1000;

export const statsQuerySchema = filterSchema.extend({
  interval: parsed(parseInterval, "whole seconds or more, such as 5m, 1h or 1d")
    .optional()
    .describe("the width of a bucket of the series, such as 1h; chosen to suit the range where left out"),
  top: wholeNumber(1, MAX_LISTED).default(10).describe("how many actors to list"),
  names: z.enum(["true", "false"]).optional().describe("whether to look up each listed actor's latest name"),
});

const counts = { total: z.number(), successful: z.number(), failed: z.number() };

export const statsSchema = z.object({
  ...counts,
  successRate: z.number().describe("A percentage of the total, to two decimals"),
  actions: z.array(z.object({ action: z.string(), count: z.number() })),
  actors: z.array(z.object({ actor: z.string(), name: z.string().optional(), count: z.number() })),
  intervalMillis: z.number().describe("The width of a bucket"),
  series: z.array(z.object({ time: z.string().describe("The bucket's start"), ...counts })),
});

export type StatsQuery = z.output<typeof statsQuerySchema>;
export type Stats = z.output<typeof statsSchema>;
type Counts = Pick<Stats, keyof typeof counts>;

export async function readStats(connection: Connection, query: StatsQuery, scope: Scope): Promise<Stats> {
  const filter = withinScope(query, scope);
  const [{ actions, intervalMillis, series }, actors] = await Promise.all([
    findBuckets(connection, filter, query.interval).then((buckets) => countOverTime(connection, filter, buckets)),
    countActors(connection, filter, query.top).then((top) =>
      query.names === "true" ? withNames(connection, filter, top) : top,
    ),
  ]);
  const sum = (name: keyof Counts): number => series.reduce((subtotal, bucket) => subtotal + bucket[name], 0);
  const [total, successful, failed] = [sum("total"), sum("successful"), sum("failed")];
  const successRate = total === 0 ? 0 : Math.round((successful / total) * 10_000) / 100;
  return { total, successful, failed, successRate, actions, actors, intervalMillis, series };
}

/** Buckets from `since`, else the first event, to `until`, else the last event or, after a `since`, the present. */
async function findBuckets(connection: Connection, filter: Filter, width: number | undefined): Promise<Buckets> {
  const { since, until } = filter;
  const present = since && [since, toColumnTime(Date.now(), 9)].sort().at(-1);
  const [first, last = present] = await Promise.all([
    since ?? findTime(connection, filter, "asc"),
    until ?? findTime(connection, { ...filter, since: present }, "desc"),
  ]);
  if (first === undefined || last === undefined) return { start: 0, width: width ?? HOUR, count: 0 };

  const [firstSecond] = instantOf(first);
  const [lastSecond, nanos] = instantOf(last);
  // `until` itself is outside the range.
  return chooseBuckets(firstSecond, Math.max(until && nanos === 0 ? lastSecond - 1 : lastSecond, firstSecond), width);
}

/** The time of the first event in this order. */
async function findTime(connection: Connection, filter: Filter, order: Order): Promise<string | undefined> {
  const [row] = await search<{ time: string }>(
    connection,
    sql`SELECT time FROM records WHERE ${LIVE_EVENT} AND ${filterToSql(filter, {})} ${orderBy(order)} LIMIT 1`,
    IN_ORDER,
  );
  return row?.time;
}

/** One query gives the series and the actions, so that they add up to the same total while events arrive. */
async function countOverTime(
  connection: Connection,
  filter: Filter,
  { start, width, count }: Buckets,
): Promise<Pick<Stats, "actions" | "intervalMillis" | "series">> {
  const isHourly = width % HOUR === 0;
  const unit = isHourly ? HOUR : 1;
  const inUnits = (seconds: number): Sql => bind(seconds / unit, "Int64");
  const place = sql`floor((${wholeUnits(unit)} - ${inUnits(start)}) / ${inUnits(width)})`;
  const rows = await search<Counts & { isBucket: boolean; bucket: number; action: string }>(
    connection,
    sql`SELECT grouping(action) AS isBucket, bucket, action, sum(events) AS total,
        sumIf(events, outcome = 'success') AS successful, sumIf(events, outcome = 'failure') AS failed
      FROM (${countBy(sql`${place} AS bucket, action, outcome`, filter, isHourly ? BY_HOUR : undefined)})
      GROUP BY GROUPING SETS ((bucket), (action)) HAVING total > 0
      ORDER BY isBucket DESC, total DESC, action LIMIT ${bind(count + MAX_LISTED, "UInt32")}`,
    ONE_SNAPSHOT,
  );

  const series = Array.from({ length: count }, (_, index) => {
    return { time: new Date((start + index * width) * 1000).toISOString(), total: 0, successful: 0, failed: 0 };
  });
  for (const row of rows.filter(({ isBucket }) => isBucket)) {
    // An event that arrived after the buckets were chosen may lie beyond them. It counts in the nearest.
    const bucket = series[Math.min(Math.max(row.bucket, 0), count - 1)];
    if (bucket) for (const name of ["total", "successful", "failed"] as const) bucket[name] += row[name];
  }
  const actions = rows.filter(({ isBucket }) => !isBucket && count > 0).slice(0, MAX_LISTED);
  return {
    actions: actions.map(({ action, total }) => ({ action, count: total })),
    intervalMillis: width * 1000,
    series,
  };
}

function countActors(connection: Connection, filter: Filter, top: number): Promise<Stats["actors"]> {
  return search(
    connection,
    sql`SELECT actor_id AS actor, sum(events) AS count FROM (${countBy(sql`actor_id`, filter, BY_ACTOR)})
      GROUP BY actor HAVING count > 0 AND actor != '' ORDER BY count DESC, actor LIMIT ${bind(top, "UInt32")}`,
    ONE_SNAPSHOT,
  );
}

async function withNames(connection: Connection, filter: Filter, actors: Stats["actors"]): Promise<Stats["actors"]> {
  if (actors.length === 0) return actors;
  const ids = actors.map(({ actor }) => actor);
  const latest = await search<{ actor_id: string; name: string }>(
    connection,
    sql`SELECT actor_id, if(actor_name = '', actor_email, actor_name) AS name FROM records
      WHERE actor_id IN ${bind(ids, "Array(String)")} AND ${LIVE_EVENT} AND ${filterToSql(filter, {})}
      ${orderBy("desc")} LIMIT 1 BY actor_id LIMIT ${bind(ids.length, "UInt32")}`,
    { ...IN_ORDER, max_threads: 1, max_block_size: 1024 },
  );
  const names = new Map(latest.map(({ actor_id, name }) => [actor_id, name]));
  return actors.map((entry) => ({ ...entry, name: names.get(entry.actor) || undefined }));
}

/** Gives seconds. */
function parseInterval(text: string): number | undefined {
  const millis = parseDuration(text);
  return millis && millis % 1000 === 0 && millis <= MAX_INTERVAL_MILLIS ? millis / 1000 : undefined;
}
