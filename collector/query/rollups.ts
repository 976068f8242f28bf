import { toColumnTime } from "../store/column-time.js";
import type { Connection, Settings } from "../store/engine.js";
import { LIVE_EVENT } from "../store/row.js";
import { bind, bindTime, join, raw, type Sql, sql } from "../store/sql.js";
import { HOUR } from "./buckets.js";
import { FILTER_NAMES, type Filter, filterToSql } from "./filter.js";
import { instantOf } from "./moment.js";

/** A projection of 003-rollups.sql. */
export interface Rollup {
  name: string;
  keys: Sql;
  /** The filters that its keys can answer. */
  filters: readonly (keyof Filter)[];
}

export const BY_HOUR: Rollup = {
  name: "counts_by_hour",
  keys: sql`${wholeUnits(HOUR)}, action, outcome`,
  filters: ["action", "outcome", "since", "until"],
};

export const BY_ACTOR: Rollup = { name: "counts_by_actor", keys: sql`tenant, actor_id`, filters: ["tenant", "actor"] };

/** The branches of a count must see the same parts, or a TTL merge between them would skew it. */
export const ONE_SNAPSHOT: Settings = { enable_shared_storage_snapshot_in_query: 1 };

/** For work that may take long, and must stay in flat memory however many actors there are. */
const WHOLE_TRAIL: Settings = {
  ...ONE_SNAPSHOT,
  max_execution_time: 0,
  max_bytes_before_external_group_by: 128 * 2 ** 20,
  max_bytes_ratio_before_external_group_by: 0,
};

/** An event's time in units of so many seconds since 1970, rounded down. */
export function wholeUnits(seconds: number): Sql {
  const nanos = "toUnixTimestamp64Nano(time)";
  return raw(`intDiv(${nanos} - positiveModulo(${nanos}, ${seconds}000000000), ${seconds}000000000)`);
}

/**
 * Rows of `columns` and `events`, where `events` sums to the number of live events that match, within each group.
 * With a rollup, `columns` must follow from its keys.
 *
 * A rollup still counts expired rows until the TTL removes them, so those are read from the table and taken off.
 * So are the ends of a range, which fill no whole hour, and added.
 */
export function countBy(columns: Sql, filter: Filter, rollup?: Rollup): Sql {
  const count = (sign: "" | "-", condition: Sql): Sql =>
    sql`SELECT ${columns}, ${raw(sign)}toInt64(count()) AS events FROM records WHERE ${condition} GROUP BY ALL`;
  const live = sql`${LIVE_EVENT} AND ${filterToSql(filter, {})}`;
  const hours = wholeHours(filter);
  const answers = FILTER_NAMES.every((name) => filter[name] === undefined || rollup?.filters.includes(name));
  if (!rollup || !answers || !hours) return count("", live);

  const rolled = sql`kind = 'event' AND ${filterToSql({ ...filter, since: undefined, until: undefined }, {})} AND ${hours.inside}`;
  const branches = [count("", rolled), count("-", sql`expires_at <= now() AND ${rolled}`)];
  if (hours.outside) branches.push(count("", sql`${live} AND (${hours.outside})`));
  return join(branches, " UNION ALL ");
}

/** One sentence for each rollup that disagrees with the rows. Safe beside ingest, as both sides see the same parts. */
export async function compareRollups(connection: Connection): Promise<string[]> {
  const findings: string[] = [];
  for (const { name, keys } of [BY_HOUR, BY_ACTOR]) {
    // No rollup holds `position`, so the side that mentions it has to read the rows.
    const side = (sign: Sql, condition: Sql): Sql =>
      sql`SELECT (${keys}) AS key, ${sign}toInt64(count()) AS events FROM records
        WHERE kind = 'event' AND ${condition} GROUP BY ${keys}`;
    const [row] = await connection.rows<{ groups: number; events: number }>(
      sql`SELECT count() AS groups, sum(abs(difference)) AS events FROM (
        SELECT sum(events) AS difference
        FROM (${side(sql``, sql`true`)} UNION ALL ${side(sql`-`, sql`bitCount(position) <= 32`)})
        GROUP BY key HAVING difference != 0)`,
      { settings: WHOLE_TRAIL },
    );
    if (!row?.groups) continue;
    findings.push(
      `The rollup ${name} differs from the rows by ${row.events} in ${row.groups} of its counts, so stats are wrong.`,
    );
  }
  return findings;
}

/** Splits a range into its whole hours and its ends. Gives nothing where it holds no whole hour. */
function wholeHours({ since, until }: Filter): { inside: Sql; outside?: Sql } | undefined {
  const first = since === undefined ? undefined : Math.floor(instantOf(since)[0] / HOUR) + 1;
  const end = until === undefined ? undefined : Math.floor(instantOf(until)[0] / HOUR);
  if (first !== undefined && end !== undefined && first >= end) return undefined;

  const startOf = (hour: number): Sql => bindTime(toColumnTime([hour * HOUR, 0], 9));
  const inside = [sql`true`];
  const outside: Sql[] = [];
  if (first !== undefined) {
    inside.push(sql`${wholeUnits(HOUR)} >= ${bind(first, "Int64")}`);
    outside.push(sql`time < ${startOf(first)}`);
  }
  if (end !== undefined) {
    inside.push(sql`${wholeUnits(HOUR)} < ${bind(end, "Int64")}`);
    outside.push(sql`time >= ${startOf(end)}`);
  }
  return { inside: join(inside, " AND "), outside: outside.length > 0 ? join(outside, " OR ") : undefined };
}
