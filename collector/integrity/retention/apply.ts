import { z } from "zod";
import type { JsonObject } from "../../../sdk/src/event.js";
import type { Caller } from "../../auth/principal.js";
import type { RetentionPolicy } from "../../config/retention.js";
import { createRetention } from "../../pipeline/retention.js";
import { expiryOf } from "../../seal/leaf.js";
import { toExpiry } from "../../store/column-time.js";
import type { Engine } from "../../store/engine.js";
import { bind, type Sql, sql } from "../../store/sql.js";
import { Operation, refuseDamaged, rehearse, type Trail } from "../rewrite/operation.js";
import type { RetentionChange } from "../rewrite/pending.js";
import type { Batch, Rewrite } from "../rewrite/plan.js";
import { storedSoFar } from "../rewrite/so-far.js";
import type { Task } from "../task.js";
import { findingSchema } from "../verify/findings.js";
import { allRules, describeRule, dueExpiry, FOREVER_SECONDS } from "./rules.js";

export const retentionRequestSchema = z.strictObject({
  dryRun: z.boolean().describe("has no default, since events that expire cannot be brought back"),
  skipDamaged: z.boolean().optional().describe("leave commits that do not verify as they are, and do the rest"),
});

export type RetentionRequest = z.output<typeof retentionRequestSchema>;

export const retentionResultSchema = z.object({
  dryRun: z.boolean(),
  events: z.number(),
  effects: z
    .object({ longer: z.number(), shorter: z.number(), expired: z.number() })
    .describe("Events that are kept longer, kept less long, and gone at once"),
  commits: z.number(),
  damaged: z.array(findingSchema).describe("Commits that do not verify, and so stay as they are"),
});

export type RetentionResult = z.output<typeof retentionResultSchema>;

const BATCH_EVENTS = 2_000_000;

/** An event that the TTL takes while its batch is under way could not be kept as its amendment says. */
const MARGIN_SECONDS = 5;
const SLOWEST_ROWS_PER_SECOND = 10_000;

/** Gives stored events the expiry that today's rules would have given them. */
export async function applyRetention(
  trail: Trail,
  request: RetentionRequest & { policy: RetentionPolicy },
  caller: Caller,
  task: Task,
): Promise<RetentionResult> {
  const { policy, dryRun } = request;
  const rehearsal = await ExpiryRewrite.open(trail.engine, policy);
  const extent = await rehearse(trail, rehearsal, task);
  if (!dryRun && !request.skipDamaged) refuseDamaged(extent);
  if (dryRun || extent.commits === 0) return { dryRun, ...extent, effects: rehearsal.effects };
  return runRetentionChange(trail, { kind: "retention", caller, policy }, task);
}

export async function runRetentionChange(trail: Trail, change: RetentionChange, task: Task): Promise<RetentionResult> {
  const { caller, policy } = change;
  const rules = allRules(policy).map(describeRule) as JsonObject[];
  const operation = await Operation.begin(
    trail,
    change,
    { action: "audit.retention_start", ...caller, details: { rules } },
    task,
  );

  const rewrite = await ExpiryRewrite.open(trail.engine, policy);
  const { events, commits, damaged } = await operation.apply(rewrite);

  const details = { rules, events, commits, ...rewrite.effects, damaged: damaged.length };
  await operation.finish({ action: "audit.retention", ...caller, details });
  return { dryRun: false, events, commits, damaged, effects: rewrite.effects };
}

class ExpiryRewrite implements Rewrite {
  readonly candidates: Sql;
  readonly batchEvents = BATCH_EVENTS;
  readonly effects = { longer: 0, shorter: 0, expired: 0 };

  private constructor(
    private readonly policy: RetentionPolicy,
    private readonly marginSeconds: number,
    private readonly isEmbedded: boolean,
    isStored: Sql,
  ) {
    this.candidates = sql`${isStored} AND expires_at != ${dueExpiry(policy)}`;
  }

  static async open(engine: Engine, policy: RetentionPolicy): Promise<ExpiryRewrite> {
    const [table] = await engine.rows<{ rows: number }>(sql`SELECT count() AS rows FROM records`);
    return new ExpiryRewrite(
      policy,
      MARGIN_SECONDS + (table?.rows ?? 0) / SLOWEST_ROWS_PER_SECOND,
      !engine.shared,
      await storedSoFar(engine),
    );
  }

  startBatch(): Batch {
    const retention = createRetention(this.policy);
    const now = Date.now() / 1000;
    const horizon = Math.ceil(now + this.marginSeconds);
    let firstLoss = FOREVER_SECONDS;
    return {
      change: (row) => {
        if (expiryOf(row.expires_at) <= horizon) return undefined;
        const due = toExpiry(Date.parse(`${row.received_at}Z`), retention(row));
        return due === row.expires_at ? undefined : { ...row, expires_at: due };
      },
      add: (before, after) => {
        if (after.expires_at > before.expires_at) {
          this.effects.longer++;
          firstLoss = Math.min(firstLoss, expiryOf(before.expires_at));
        } else this.effects[expiryOf(after.expires_at) <= now ? "expired" : "shorter"]++;
      },
      toCommand: (events) =>
        sql`UPDATE expires_at = ${dueExpiry(this.policy)} 
          WHERE ${events} AND expires_at > toDateTime(${bind(horizon, "UInt32")}) AND ${this.isInTime(firstLoss)}`,
    };
  }

  /**
   * After a crash the embedded engine takes a mutation up again, however much later. If the TTL has by then taken
   * events that were to be kept, changing the others would leave their commit neither as before nor as amended.
   * A server goes on without the collector, and allows no `now()` in a replicated mutation.
   */
  private isInTime(firstLoss: number): Sql {
    return this.isEmbedded ? sql`now() < toDateTime(${bind(firstLoss, "UInt32")})` : sql`true`;
  }
}
