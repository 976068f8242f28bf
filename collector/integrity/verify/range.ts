import type { Connection } from "../../store/engine.js";
import { bind, bindTime, join, sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import type { Selection } from "./stored-commits.js";

/** Times of receipt, as `toColumnTime` writes them. */
export interface Range {
  since?: string;
  until?: string;
}

export interface Stretch extends Selection {
  /** The commit at which a chain's reading begins. */
  firstOf(chain: string): number;
}

const EARLIEST = "1900-01-01 00:00:00";
const LATEST = "2262-01-01 00:00:00";

/** The commits received in a range and one more on each side, so that one removed at the range's edge leaves a gap. */
export async function selectRange(connection: Connection, range: Range): Promise<Stretch> {
  if (!range.since && !range.until) return { commits: sql`true`, firstOf: () => 1 };
  const since = bindTime(range.since ?? EARLIEST);
  const until = bindTime(range.until ?? LATEST);
  const bounds = await connection.rows<{ chain: string; first: number; next: number; last: number }>(
    sql`SELECT chain, greatest(1, maxIf(sequence, time < ${since})) AS first,
        minIf(sequence, received_at > ${until}) AS next, greatest(next, maxIf(sequence, received_at <= ${until})) AS last
      FROM records WHERE kind = 'seal' GROUP BY chain`,
    { settings: SCAN_SETTINGS },
  );
  const outside = bounds.map(({ chain, first, next, last }) => {
    const isLater = next === 0 ? sql`false` : sql`sequence > ${bind(last, "UInt64")}`;
    return sql`(chain = ${bind(chain)} AND (sequence < ${bind(first, "UInt64")} OR ${isLater}))`;
  });
  const firsts = new Map(bounds.map(({ chain, first }) => [chain, first]));
  return {
    commits: sql`NOT (${join([sql`false`, ...outside], " OR ")})`,
    strays: sql`received_at BETWEEN ${since} AND ${until}`,
    firstOf: (chain) => firsts.get(chain) ?? 1,
  };
}
