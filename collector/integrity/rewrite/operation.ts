import { randomBytes } from "node:crypto";
import type { AuditEvent, JsonObject } from "../../../sdk/src/event.js";
import { UnavailableError, UserError } from "../../errors.js";
import { formatAmendment } from "../../seal/format.js";
import { isAsSealed } from "../../seal/trees.js";
import type { Services } from "../../services.js";
import { sql } from "../../store/sql.js";
import { alter, awaitMutations } from "../tables.js";
import { advance, type Task } from "../task.js";
import { type Finding, Findings } from "../verify/findings.js";
import { Judge } from "../verify/judge.js";
import type { OpenOperation } from "../verify/ledger.js";
import { readCommits } from "../verify/stored-commits.js";
import { clearPending, type Pending, readPending, savePending } from "./pending.js";
import { type Plan, planRewrite, type Rewrite, selectCommits } from "./plan.js";

export type Trail = Pick<Services, "engine" | "sealer" | "chain" | "committer" | "selfAudit" | "directory">;

/** What a rewrite changes, or would change. */
export interface Extent {
  events: number;
  commits: number;
  /** Commits that would change too, but do not verify. */
  damaged: Finding[];
}

type OwnEvent = Pick<AuditEvent, "action" | "actor" | "client"> & { details: JsonObject };

const AMENDMENTS_PER_SEAL = 500;

/** After this long without a statement, another collector's operation counts as given up. */
const ABANDONED_MILLIS = 3_600_000;

/** Goes through a rewrite and changes nothing. */
export async function rehearse(trail: Trail, rewrite: Rewrite, task: Task): Promise<Extent> {
  const judge = await Judge.open(trail.engine, trail.sealer.trustedKeys());
  return sumUp(planRewrite(trail.engine, judge, rewrite, task));
}

export function refuseDamaged({ damaged }: Extent): void {
  if (damaged.length === 0) return;
  throw new UserError(
    `Nothing was changed, because commits that it would rewrite do not verify. ${damaged[0]?.message} ` +
      "`otel-audit verify` lists all; --skip-damaged leaves them as they are and does the rest.",
  );
}

/**
 * One attempt at a rewrite. Seals state `begin`, then each amendment before its rows change, then `done`. An attempt
 * that is interrupted stays open, and the next one amends its commits again and closes it.
 */
export class Operation {
  private constructor(
    private readonly trail: Trail,
    private readonly id: string,
    private readonly judge: Judge,
    private readonly task: Task,
  ) {}

  /** `pending` is saved first, so that no crash leaves an operation that has begun and is not taken up again. */
  static async begin(trail: Trail, pending: Pending, event: OwnEvent, task: Task): Promise<Operation> {
    const isResumed = readPending(trail.directory) !== undefined;
    savePending(trail.directory, pending);
    const id = randomBytes(8).toString("hex");
    await trail.selfAudit.record({ ...event, details: { ...event.details, operation: id } }, [`begin ${id}`]);
    // Each collector states its beginning before it looks, so of two that begin at once at least one sees the other.
    const judge = await Judge.open(trail.engine, trail.sealer.trustedKeys());
    const rival = judge.ledger.open.find((other) => isRival(other, trail.chain.id));
    if (rival) {
      await trail.committer.commit([], [`done ${id}`]);
      if (!isResumed) clearPending(trail.directory);
      throw new UnavailableError(
        `The collector of chain ${rival.chain} has an erasure or a change of retention under way. ` +
          "Try again when that is done, or an hour after its last step if that collector is gone.",
      );
    }
    if (trail.engine.shared && judge.ledger.open.some((other) => other.id !== id)) {
      // An earlier attempt's mutation may still run on a shard that we do not see. This one queues behind it on each.
      await alter(trail.engine, "records", sql`UPDATE erased = erased WHERE 0`, task);
    } else await awaitMutations(trail.engine, task);
    return new Operation(trail, id, judge, task);
  }

  apply(rewrite: Rewrite): Promise<Extent> {
    return sumUp(planRewrite(this.trail.engine, this.judge, rewrite, this.task), (plan) => this.carryOut(plan));
  }

  async finish(event: OwnEvent): Promise<void> {
    const ids = new Set([this.id, ...this.judge.ledger.open.map(({ id }) => id)]);
    const statements = [...ids].map((id) => `done ${id}`);
    await this.trail.selfAudit.record({ ...event, details: { ...event.details, operation: this.id } }, statements);
    clearPending(this.trail.directory);
  }

  private async carryOut(plan: Plan): Promise<void> {
    const statements = plan.amendments.map((amendment) => formatAmendment({ ...amendment, operation: this.id }));
    for (let start = 0; start < statements.length; start += AMENDMENTS_PER_SEAL) {
      advance(this.task, "Sealing amendments", start, statements.length);
      await this.trail.committer.commit([], statements.slice(start, start + AMENDMENTS_PER_SEAL));
    }
    if (plan.events === 0) return;
    const events = sql`kind = 'event' AND ${selectCommits(plan.chain, plan.amendments)}`;
    advance(this.task, "Rewriting parts");
    await alter(this.trail.engine, "records", plan.batch.toCommand(events), this.task);
    await this.confirm(plan);
  }

  /** A mutation that was killed looks finished, so the rows themselves are asked. */
  private async confirm({ chain, amendments }: Plan): Promise<void> {
    const planned = new Map(amendments.map(({ sequence, trees }) => [sequence, trees]));
    for await (const commits of readCommits(this.trail.engine, { commits: selectCommits(chain, amendments) })) {
      advance(this.task, "Checking the new rows");
      for (const { sequence, forest } of commits) {
        if (isAsSealed(forest.trees(), planned.get(sequence) ?? [], this.judge.expiredBy())) continue;
        throw new UnavailableError(
          `Commit ${sequence} of chain ${chain} did not come out as amended. Run \`otel-audit verify\`, then this command again.`,
        );
      }
    }
  }
}

function isRival({ chain, activeAt }: OpenOperation, ownChain: string): boolean {
  return chain !== ownChain && Date.now() - Date.parse(activeAt) < ABANDONED_MILLIS;
}

async function sumUp(plans: AsyncIterable<Plan>, carryOut?: (plan: Plan) => Promise<void>): Promise<Extent> {
  const findings = new Findings();
  let events = 0;
  let commits = 0;
  for await (const plan of plans) {
    await carryOut?.(plan);
    for (const fault of plan.faults) findings.add(fault);
    events += plan.events;
    commits += plan.amendments.length;
  }
  return { events, commits, damaged: findings.list() };
}
