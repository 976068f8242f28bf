import type { RetentionPolicy } from "../../config/retention.js";
import type { Engine } from "../../store/engine.js";
import { raw, sql } from "../../store/sql.js";
import { readDefinition } from "../tables.js";
import { allRules } from "./rules.js";

const MAX_PAUSE_SECONDS = 3600;
const PAUSES_PER_LIFE = 24;

/**
 * Sets how long ClickHouse waits between two merges that remove expired rows. Each rewrites parts, so it is an hour
 * unless a rule is shorter than a day.
 */
export async function paceExpiry(engine: Engine, policy: RetentionPolicy): Promise<void> {
  const shortestSeconds = Math.min(...allRules(policy).map(({ ttl }) => ttl / 1000));
  const pause = Math.min(Math.ceil(shortestSeconds / PAUSES_PER_LIFE), MAX_PAUSE_SECONDS);
  const setting = `merge_with_ttl_timeout = ${pause}`;

  const outdated: string[] = [];
  for (const table of ["records", "rejected_records"] as const) {
    if (/merge_with_ttl_timeout = \d+/.exec(await readDefinition(engine, table))?.[0] !== setting) outdated.push(table);
  }
  if (outdated.length === 0) return;
  await engine.privileged(async (connection) => {
    for (const table of outdated)
      await connection.execute(sql`ALTER TABLE ${raw(table)} MODIFY SETTING ${raw(setting)}`);
  });
}
