import type { Connection } from "../../store/engine.js";
import { LIVE_EVENT } from "../../store/row.js";
import { bindTime, sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import type { Range } from "./range.js";

/**
 * Tells of events that reached two collectors in the same instant and were stored by both. Both rows are sealed, so
 * this is no sign of tampering. An event that came without a time has its receipt for one.
 */
export async function describeStoredTwice(connection: Connection, { since, until }: Range): Promise<string[]> {
  const [found] = await connection.rows<{ count: number; ids: string[] }>(
    sql`SELECT count() AS count, groupArray(10)(id) AS ids FROM (
      SELECT id FROM records
      WHERE ${LIVE_EVENT} AND ${since ? sql`received_at >= ${bindTime(since)}` : sql`true`}
        AND ${until ? sql`received_at <= ${bindTime(until)}` : sql`true`}
      GROUP BY tenant, id, if(time = received_at, 0, toUnixTimestamp64Nano(time))
      HAVING min(cityHash64(chain)) != max(cityHash64(chain)))`,
    { settings: SCAN_SETTINGS },
  );
  if (!found?.count) return [];
  const ids = found.ids.map((id) => JSON.stringify(id)).join(", ");
  return [`Events stored twice, by two collectors that received them at once: ${found.count}. Among them: ${ids}.`];
}
