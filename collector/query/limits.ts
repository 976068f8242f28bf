import { UserError } from "../errors.js";
import { type Connection, QueryError, type Settings } from "../store/engine.js";
import type { Query } from "../store/sql.js";

const MAX_SECONDS = 30;
const MAX_GIB = 1;
/** A result is copied several times on its way to the caller. */
const MAX_RESULT_MIB = 32;

/** A search that may work when it asks for fewer rows. */
export class TooLargeError extends UserError {}

const NARROW = "Narrow it with since and until, or use an export.";

/** By ClickHouse's error code. */
const EXCEEDED: Record<number, () => UserError> = {
  159: () => new UserError(`The search needs more than ${MAX_SECONDS} seconds. ${NARROW}`),
  241: () => new TooLargeError(`The search needs too much memory. ${NARROW}`),
  396: () =>
    new TooLargeError(`The answer would have more than ${MAX_RESULT_MIB} MiB. Ask for fewer with limit or top.`),
};

/** Runs a search within the limits on time, memory and the size of the answer. */
export async function search<Row>(connection: Connection, query: Query, settings?: Settings): Promise<Row[]> {
  try {
    return await connection.rows<Row>(query, {
      settings: {
        max_execution_time: MAX_SECONDS,
        max_memory_usage: MAX_GIB * 2 ** 30,
        max_result_bytes: MAX_RESULT_MIB * 2 ** 20,
        ...settings,
      },
    });
  } catch (error) {
    const toRefusal = error instanceof QueryError && EXCEEDED[error.code];
    throw toRefusal ? toRefusal() : error;
  }
}
