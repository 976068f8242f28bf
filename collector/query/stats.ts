import { z } from "zod";
import { parseDuration, parsed } from "../config/values.js";
import type { Connection } from "../store/engine.js";
import { LIVE_EVENT } from "../store/row.js";
import { bind, sql } from "../store/sql.js";
import { chooseBuckets } from "./buckets.js";
import { wholeNumber } from "./events.js";
import { filterSchema, filterToSql, type Scope } from "./filter.js";
import { search } from "./limits.js";

export const statsQuerySchema = filterSchema.extend({
  interval: parsed(parseDuration, "whole seconds or more, such as 5m, 1h or 1d").optional(),
  top: wholeNumber(1, 1000).default(10),
});

const counts = { total: z.number(), successful: z.number(), failed: z.number() };

export const statsSchema = z.object({
  ...counts,
  successRate: z.number(),
  actions: z.array(z.object({ action: z.string(), count: z.number() })),
  actors: z.array(z.object({ actor: z.string(), name: z.string().optional(), count: z.number() })),
  intervalMillis: z.number(),
  series: z.array(z.object({ time: z.string(), ...counts })),
});

export type Stats = z.output<typeof statsSchema>;

export async function readStats(
  connection: Connection,
  query: z.output<typeof statsQuerySchema>,
  scope: Scope,
): Promise<Stats> {
  const from = sql`FROM records WHERE ${LIVE_EVENT} AND ${filterToSql(query, scope)}`;
  const tally = sql`count() AS total, countIf(outcome = 'success') AS successful, countIf(outcome = 'failure') AS failed`;
  const second = sql`toUnixTimestamp64Second(time)`;
  const [all] = await search<{ total: number; successful: number; failed: number; first: number; last: number }>(
    connection,
    sql`SELECT ${tally}, min(${second}) AS first, max(${second}) AS last ${from}`,
  );
  const { total = 0, successful = 0, failed = 0, first = 0, last = 0 } = all ?? {};
  const { start, width, count } = chooseBuckets(first, last, query.interval && query.interval / 1000);
  const [actions, actors, filled] = await Promise.all([
    search<Stats["actions"][number]>(
      connection,
      sql`SELECT action, count() AS count ${from} GROUP BY action ORDER BY count DESC, action LIMIT 1000`,
    ),
    search<Stats["actors"][number]>(
      connection,
      sql`SELECT actor_id AS actor, count() AS count ${from} AND actor_id != '' GROUP BY actor
        ORDER BY count DESC, actor LIMIT ${bind(query.top, "UInt32")}`,
    ),
    search<{ bucket: number; total: number; successful: number; failed: number }>(
      connection,
      sql`SELECT intDiv(${second} - ${bind(start, "Int64")}, ${bind(width, "Int64")}) AS bucket, ${tally} ${from} GROUP BY bucket`,
    ),
  ]);
  const series = Array.from({ length: total === 0 ? 0 : count }, (_, index) => {
    const { total = 0, successful = 0, failed = 0 } = filled.find(({ bucket }) => bucket === index) ?? {};
    return { time: new Date((start + index * width) * 1000).toISOString(), total, successful, failed };
  });
  const successRate = total === 0 ? 0 : (successful / total) * 100;
  return { total, successful, failed, successRate, actions, actors, intervalMillis: width * 1000, series };
}
