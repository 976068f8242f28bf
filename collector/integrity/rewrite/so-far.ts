import type { Connection } from "../../store/engine.js";
import { bind, type Sql, sql } from "../../store/sql.js";

/**
 * Holds for the rows that are stored by now, so that a rewrite ends though events keep coming. It goes by each chain's
 * last commit: by the clock it would pass over what was received before the clock was set back.
 */
export async function storedSoFar(connection: Connection): Promise<Sql> {
  const ends = await connection.rows<{ chain: string; last: number }>(
    sql`SELECT chain, max(sequence) AS last FROM records WHERE kind = 'seal' GROUP BY chain`,
  );
  const chains = bind(
    ends.map(({ chain }) => chain),
    "Array(String)",
  );
  const lasts = bind(
    ends.map(({ last }) => last),
    "Array(UInt64)",
  );
  // Rows of a chain without seals stay in, and are reported as damaged.
  return sql`(NOT has(${chains}, chain) OR sequence <= ${lasts}[indexOf(${chains}, chain)])`;
}
