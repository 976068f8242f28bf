import { z } from "zod";
import type { Settings } from "../store/engine.js";
import type { Row } from "../store/row.js";
import { bind, bindTime, raw, type Sql, sql } from "../store/sql.js";
import { parseMoment } from "./moment.js";

export const ORDERS = ["desc", "asc"] as const;
export type Order = (typeof ORDERS)[number];

const cursorSchema = z.object({
  order: z.enum(ORDERS),
  /** Whether it leads to the page before its row, and not the page after. */
  back: z.boolean(),
  time: z.string().refine((time) => parseMoment(`${time}Z`) === time),
  chain: z.string(),
  sequence: z.int().nonnegative(),
  position: z.uint32(),
});

/** A row's place in the table's order. No two rows share one, and later arrivals do not move it. */
export type Cursor = z.output<typeof cursorSchema>;

export function encodeCursor({ time, chain, sequence, position }: Row, order: Order, back: boolean): string {
  return Buffer.from(JSON.stringify([order, back, time, chain, sequence, position])).toString("base64url");
}

export function decodeCursor(text: string): Cursor | undefined {
  try {
    const [order, back, time, chain, sequence, position] = JSON.parse(Buffer.from(text, "base64url").toString());
    return cursorSchema.parse({ order, back, time, chain, sequence, position });
  } catch {
    return undefined;
  }
}

/** For the first few rows by `orderBy`. */
export const IN_ORDER: Settings = {
  // Without these, every part is searched for a page of its own.
  read_in_order_use_virtual_row: 1,
  read_in_order_use_buffering: 0,
  // Its filter on the time would take the place of the search's own in PREWHERE.
  use_top_k_dynamic_filtering: 0,
  // Nearly every row is live, so this index would be read whole and rule out nothing.
  ignore_data_skipping_indices: "by_expiry",
};

/** The table's own order, which ClickHouse reads without sorting. */
export function orderBy(order: Order): Sql {
  const direction = order === "desc" ? "DESC" : "ASC";
  return raw(`ORDER BY ${["time", "chain", "sequence", "position"].map((key) => `${key} ${direction}`).join(", ")}`);
}

/** The rows that follow a cursor in this order. The bound on time alone is what the primary index can use. */
export function beyond({ time, chain, sequence, position }: Cursor, order: Order): Sql {
  const sign = raw(order === "desc" ? "<" : ">");
  const place = sql`(${bindTime(time)}, ${bind(chain)}, ${bind(sequence, "UInt64")}, ${bind(position, "UInt32")})`;
  return sql`time ${sign}= ${bindTime(time)} AND (time, chain, sequence, position) ${sign} ${place}`;
}
