import { z } from "zod";
import { fromColumnTime } from "../store/column-time.js";
import type { Connection } from "../store/engine.js";
import type { RejectedRecord } from "../store/rejected.js";
import { bind, sql } from "../store/sql.js";
import { limitParameter, offsetParameter } from "./events.js";
import { filterSchema, filterToSql, type Scope } from "./filter.js";
import { search } from "./limits.js";

export const rejectedQuerySchema = filterSchema
  .pick({ tenant: true })
  .extend({ limit: limitParameter, offset: offsetParameter });

export const rejectedPageSchema = z.object({
  rejected: z.array(
    z.object({
      receivedAt: z.string(),
      tokenId: z.string(),
      tenant: z.string().optional(),
      code: z.string(),
      reason: z.string(),
      record: z.string().describe("What was sent, as redacted JSON text"),
    }),
  ),
  hasMore: z.boolean(),
  total: z.number(),
});

export type RejectedPage = z.output<typeof rejectedPageSchema>;

/** Records that could not become events, newest first. */
export async function readRejected(
  connection: Connection,
  { tenant, limit, offset = 0 }: z.output<typeof rejectedQuerySchema>,
  scope: Scope,
): Promise<RejectedPage> {
  const from = sql`FROM rejected WHERE ${filterToSql({ tenant }, scope)}`;
  const [rows, [counted]] = await Promise.all([
    search<RejectedRecord & { received_at: string }>(
      connection,
      sql`SELECT * ${from} ORDER BY received_at DESC, reason, record, token_id, tenant
        LIMIT ${bind(limit, "UInt32")} OFFSET ${bind(offset, "UInt32")}`,
    ),
    search<{ total: number }>(connection, sql`SELECT count() AS total ${from}`),
  ]);
  const total = counted?.total ?? 0;
  return {
    rejected: rows.map((row) => ({
      receivedAt: fromColumnTime(row.received_at),
      tokenId: row.token_id,
      tenant: row.tenant || undefined,
      code: row.code,
      reason: row.reason,
      record: row.record,
    })),
    hasMore: offset + rows.length < total,
    total,
  };
}
