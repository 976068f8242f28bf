import { z } from "zod";
import type { StoredEvent } from "../../sdk/src/event.js";
import { parsed } from "../config/values.js";
import { UserError } from "../errors.js";
import type { Connection } from "../store/engine.js";
import { COLUMN_LIST, LIVE_EVENT, type Row, toEvent } from "../store/row.js";
import { bind, bindTime, type Sql, sql } from "../store/sql.js";
import { beyond, decodeCursor, encodeCursor, IN_ORDER, ORDERS, orderBy } from "./cursor.js";
import { filterSchema, filterToSql, type Scope } from "./filter.js";
import { search, TooLargeError } from "./limits.js";

export const MAX_LIMIT = 1000;
const MAX_OFFSET = 1_000_000;
/** So many of the largest events fit one answer. */
const ALWAYS_FITS = 20;
/** ClickHouse weighs a result only once it has built it. A long page of very large events must fail sooner. */
const LONG_PAGE = { rows: 100, settings: { ...IN_ORDER, max_memory_usage: 256 * 2 ** 20 } };

export function wholeNumber(least: number, most: number) {
  const expected = `expected a whole number from ${least} to ${most}`;
  const digitsToNumber = (value: unknown): unknown => (/^\d+$/.test(String(value)) ? Number(value) : value);
  return z.preprocess(digitsToNumber, z.int(expected).min(least, expected).max(most, expected));
}

export const limitParameter = wholeNumber(1, MAX_LIMIT).default(50).describe("how many a page holds");
export const offsetParameter = wholeNumber(0, MAX_OFFSET).optional().describe("how many to skip");

export const pageQuerySchema = filterSchema.extend({
  limit: limitParameter,
  offset: offsetParameter,
  cursor: parsed(decodeCursor, "the nextCursor or prevCursor of a page")
    .optional()
    .describe("the nextCursor or prevCursor of a page; send the same filters with it"),
  order: z.enum(ORDERS).optional().describe("by time; desc, the default, puts the newest first"),
  total: z.enum(["true", "false"]).optional().describe("whether to count all that match"),
});

export type PageQuery = z.output<typeof pageQuerySchema>;

export interface EventPage {
  events: StoredEvent[];
  hasMore: boolean;
  nextCursor: string | null;
  prevCursor: string | null;
  total?: number;
}

/** Where events are very large, a page holds fewer. Not one by offset: its reader would skip the rest. */
export async function readPage(connection: Connection, query: PageQuery, scope: Scope): Promise<EventPage> {
  try {
    return await readWholePage(connection, query, scope);
  } catch (error) {
    if (!(error instanceof TooLargeError) || query.offset !== undefined || query.limit <= ALWAYS_FITS) throw error;
    return readWholePage(connection, { ...query, limit: ALWAYS_FITS }, scope);
  }
}

async function readWholePage(connection: Connection, query: PageQuery, scope: Scope): Promise<EventPage> {
  assertOnePlace(query);
  const { cursor, limit, offset = 0, order = cursor?.order ?? "desc" } = query;
  const back = cursor?.back ?? false;
  const direction = back === (order === "desc") ? "asc" : "desc";
  const matching = sql`${LIVE_EVENT} AND ${filterToSql(query, scope)}`;

  const [found, total] = await Promise.all([
    search<Row>(
      connection,
      sql`SELECT ${COLUMN_LIST} FROM records WHERE ${matching} AND ${cursor ? beyond(cursor, direction) : sql`true`}
        ${orderBy(direction)} LIMIT ${bind(limit + 1, "UInt32")} OFFSET ${bind(offset, "UInt32")}`,
      limit > LONG_PAGE.rows && offset === 0 ? LONG_PAGE.settings : IN_ORDER,
    ),
    query.total === "true" ? count(connection, matching) : undefined,
  ]);

  const rows = found.slice(0, limit);
  if (back) rows.reverse();
  const goesOn = found.length > limit;
  const first = (back ? goesOn : cursor !== undefined || offset > 0) ? rows[0] : undefined;
  const last = back || goesOn ? rows.at(-1) : undefined;
  return {
    events: rows.map(toEvent),
    hasMore: last !== undefined,
    nextCursor: last ? encodeCursor(last, order, false) : null,
    prevCursor: first ? encodeCursor(first, order, true) : null,
    total,
  };
}

/** An id may recur in another tenant or at another time. Where several match, this is the newest. */
export async function findEvent(
  connection: Connection,
  { id, tenant, time }: { id: string; tenant?: string; time?: string },
  scope: Scope,
): Promise<StoredEvent | undefined> {
  const [row] = await search<Row>(
    connection,
    sql`SELECT ${COLUMN_LIST} FROM records
      WHERE id = ${bind(id)} AND ${LIVE_EVENT} AND ${filterToSql({ tenant }, scope)}
        AND ${time ? sql`time = ${bindTime(time)}` : sql`true`}
      ${orderBy("desc")} LIMIT 1`,
    IN_ORDER,
  );
  return row && toEvent(row);
}

async function count(connection: Connection, matching: Sql): Promise<number> {
  const [row] = await search<{ total: number }>(
    connection,
    sql`SELECT count() AS total FROM records WHERE ${matching}`,
  );
  return row?.total ?? 0;
}

function assertOnePlace({ cursor, offset, order }: PageQuery): void {
  if (!cursor) return;
  if (offset !== undefined) throw new UserError("The parameters cursor and offset exclude each other. Give one.");
  if (order && order !== cursor.order) {
    throw new UserError(`The cursor was made for order=${cursor.order}. Keep that order, or start without a cursor.`);
  }
}
