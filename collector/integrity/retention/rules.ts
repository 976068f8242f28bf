// The rules of pipeline/retention.ts, for rows that are stored already.
import type { RetentionPolicy, RetentionRule } from "../../config/retention.js";
import { expiryOf } from "../../seal/leaf.js";
import { FOREVER } from "../../store/column-time.js";
import { bind, join, type Sql, sql } from "../../store/sql.js";

export const FOREVER_SECONDS = expiryOf(FOREVER);

/** In the order in which they are tried. The default comes last, and matches everything. */
export function allRules({ ttl, ttl_rules }: RetentionPolicy): RetentionRule[] {
  return [...ttl_rules, { ttl }];
}

/** The number of the rule that decides for a row, from 1. */
export function ruleNumber(policy: RetentionPolicy): Sql {
  return sql`indexOf([${join(allRules(policy).map(matches), ", ")}], true)`;
}

/** The `expires_at` that the rules give a row. */
export function dueExpiry(policy: RetentionPolicy): Sql {
  const kept = allRules(policy).map(({ ttl }) => Math.min(ttl, FOREVER_SECONDS * 1000));
  const millis = sql`toUnixTimestamp64Milli(received_at) + ${bind(kept, "Array(Int64)")}[${ruleNumber(policy)}]`;
  return sql`toDateTime(least(intDiv(${millis} + 999, 1000), ${bind(FOREVER_SECONDS, "Int64")}), 'UTC')`;
}

/** A rule as the configuration would have it. */
export function describeRule({ tenant, action, ttl }: RetentionRule): {
  tenant?: string;
  action?: string;
  ttl: string;
} {
  return { tenant, action, ttl: formatTtl(ttl) };
}

function matches({ tenant, action = "*" }: RetentionRule): Sql {
  const pattern = action.replace(/[\\%_]/g, "\\$&").replaceAll("*", "%");
  return sql`toBool(action LIKE ${bind(pattern)} AND ${tenant === undefined ? sql`true` : sql`tenant = ${bind(tenant)}`})`;
}

function formatTtl(millis: number): string {
  if (millis === Number.POSITIVE_INFINITY) return "forever";
  const units = Object.entries({ y: 365 * 86_400_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 });
  const [unit, size] = units.find(([, each]) => millis % each === 0) ?? ["ms", 1];
  return `${millis / size}${unit}`;
}
