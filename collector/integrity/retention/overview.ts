import { z } from "zod";
import type { RetentionPolicy } from "../../config/retention.js";
import type { Connection } from "../../store/engine.js";
import { LIVE_EVENT } from "../../store/row.js";
import { bind, sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import { allRules, describeRule, dueExpiry, FOREVER_SECONDS, ruleNumber } from "./rules.js";

const PERIOD_SECONDS = { "1h": 3600, "1d": 86_400, "7d": 7 * 86_400, "30d": 30 * 86_400, "1y": 365 * 86_400 };
const PERIODS = [...Object.keys(PERIOD_SECONDS), "later", "never"];

export const overviewSchema = z.object({
  rules: z
    .array(
      z.object({
        tenant: z.string().optional(),
        action: z.string().optional(),
        ttl: z.string(),
        events: z.number(),
        outdated: z.number().describe("Events that were stored under another rule, and keep the expiry it gave them"),
        nextExpiry: z.string().optional(),
        lastExpiry: z.string().optional(),
      }),
    )
    .describe("In the order in which they are tried. The last is the default."),
  schedule: z
    .array(z.object({ within: z.enum(PERIODS), events: z.number() }))
    .describe("Each event counts once, in the first period within which it expires"),
});

export type Overview = z.output<typeof overviewSchema>;

interface Group {
  rule: number;
  period: number;
  events: number;
  outdated: number;
  first: number;
  last: number;
}

/** What expires when, by rule. */
export async function readOverview(connection: Connection, policy: RetentionPolicy): Promise<Overview> {
  const now = Math.floor(Date.now() / 1000);
  const ends = [...Object.values(PERIOD_SECONDS).map((seconds) => now + seconds), FOREVER_SECONDS - 1];
  const groups = await connection.rows<Group>(
    sql`WITH toUnixTimestamp(expires_at) AS expiry
      SELECT ${ruleNumber(policy)} - 1 AS rule, arrayCount(bound -> expiry > bound, ${bind(ends, "Array(UInt32)")}) AS period,
        count() AS events, countIf(expires_at != ${dueExpiry(policy)}) AS outdated, min(expiry) AS first, max(expiry) AS last
      FROM records WHERE ${LIVE_EVENT} GROUP BY rule, period ORDER BY period`,
    { settings: SCAN_SETTINGS },
  );
  const rules = allRules(policy).map((rule, index) => {
    const own = groups.filter((group) => group.rule === index);
    const expiring = own.filter(({ last }) => last < FOREVER_SECONDS);
    return {
      ...describeRule(rule),
      events: sum(own, "events"),
      outdated: sum(own, "outdated"),
      nextExpiry: toTime(expiring[0]?.first),
      lastExpiry: toTime(expiring.at(-1)?.last),
    };
  });
  const schedule = PERIODS.map((within, index) => {
    const own = groups.filter(({ period }) => period === index);
    return { within, events: sum(own, "events") };
  });
  return { rules, schedule };
}

function sum(groups: Group[], field: "events" | "outdated"): number {
  return groups.reduce((total, group) => total + group[field], 0);
}

function toTime(seconds: number | undefined): string | undefined {
  return seconds === undefined ? undefined : new Date(seconds * 1000).toISOString();
}
