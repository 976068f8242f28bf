import { UserError } from "../errors.js";
import { type Connection, QueryError, type Settings } from "../store/engine.js";
import type { Query } from "../store/sql.js";

const MAX_SECONDS = 30;
const MAX_GIB = 1;

/** By ClickHouse's error code. */
const EXCEEDED: Record<number, string> = { 159: `${MAX_SECONDS} seconds`, 241: `${MAX_GIB} GiB of memory` };

/** Runs a search within the limits on time and memory. */
export async function search<Row>(connection: Connection, query: Query, settings?: Settings): Promise<Row[]> {
  try {
    return await connection.rows<Row>(query, {
      settings: { max_execution_time: MAX_SECONDS, max_memory_usage: MAX_GIB * 2 ** 30, ...settings },
    });
  } catch (error) {
    const limit = error instanceof QueryError && EXCEEDED[error.code];
    if (!limit) throw error;
    throw new UserError(`The search needs more than ${limit}. Narrow it with since and until, or use an export.`);
  }
}
