import type { Connection } from "./engine.js";
import { COLUMNS } from "./row.js";
import { bind, sql } from "./sql.js";

export interface StoredSeal {
  sequence: number;
  /** When it was made, or the time of the seal before it where the clock went back. */
  time: string;
  seal: string;
}

/**
 * Stores a commit's lines, its seal's among them. Of several inserts with one `token`, ClickHouse keeps the first and
 * drops the rest without an error.
 */
export function insertCommit(connection: Connection, lines: readonly string[], token?: string): Promise<void> {
  return connection.insert("records", COLUMNS, `${lines.join("\n")}\n`, {
    settings: token ? { insert_deduplicate: 1, insert_deduplication_token: token } : { insert_deduplicate: 0 },
  });
}

/** The last seal of a chain. Within a chain, a seal's time never goes back. */
export async function readLastSeal(connection: Connection, chain: string): Promise<StoredSeal | undefined> {
  const [seal] = await connection.rows<StoredSeal>(sql`
    SELECT sequence, time, seal FROM records
    WHERE kind = 'seal' AND chain = ${bind(chain)}
    ORDER BY time DESC, chain DESC, sequence DESC LIMIT 1`);
  return seal;
}
