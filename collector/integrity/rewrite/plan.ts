import type { Amendment, CommitId } from "../../seal/format.js";
import { expiryOf, hashRow } from "../../seal/leaf.js";
import { Forest } from "../../seal/trees.js";
import type { Engine } from "../../store/engine.js";
import { LIVE_EVENT, type Row } from "../../store/row.js";
import { bind, type Sql, sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import { advance, type Task } from "../task.js";
import type { Fault } from "../verify/findings.js";
import type { Judge } from "../verify/judge.js";
import { AMENDMENTS, readCommits } from "../verify/stored-commits.js";

/** A change to stored events: an erasure, or new retention. */
export interface Rewrite {
  /** Holds for every event that may change. */
  candidates: Sql;
  /** About how many candidates one mutation can take. */
  batchEvents: number;
  startBatch(): Batch;
}

export interface Batch {
  /** What a row becomes, or undefined where it stays. */
  change(row: Row): Row | undefined;
  /** Takes a change into this batch. */
  add(before: Row, after: Row): void;
  /** The `UPDATE` that makes the added changes in the table. `commits` selects the batch's events. */
  toCommand(commits: Sql): Sql;
}

/** One batch's worth of work, all in one chain. */
export interface Plan {
  chain: string;
  amendments: Omit<Amendment, "operation">[];
  /** The number of events that change. */
  events: number;
  /** Commits that would change but do not verify. They are no part of the plan. */
  faults: Fault[];
  batch: Batch;
}

const MAX_BATCH_COMMITS = 20_000;

/**
 * Works out a rewrite batch by batch. New trees come only from rows that have just been held against their seal, so
 * an amendment never vouches for anything else that was done to them.
 */
export async function* planRewrite(engine: Engine, judge: Judge, rewrite: Rewrite, task: Task): AsyncIterable<Plan> {
  const open = judge.ledger.open.map(({ id }) => id);
  let after: CommitId = { chain: "", sequence: 0 };
  for (;;) {
    advance(task, "Looking for events");
    const commits = await nextCommits(engine, rewrite, open, after);
    const last = commits.at(-1);
    if (!last) return;
    yield await planBatch(engine, judge, rewrite.startBatch(), commits, task);
    after = last;
  }
}

export function selectCommits(chain: string, commits: readonly CommitId[]): Sql {
  const sequences = commits.map(({ sequence }) => sequence);
  return sql`(chain = ${bind(chain)} AND sequence IN ${bind(sequences, "Array(UInt64)")})`;
}

/** Commits with candidates, and those that an interrupted operation left between two states. */
async function nextCommits(engine: Engine, rewrite: Rewrite, open: string[], after: CommitId): Promise<CommitId[]> {
  const isLater = sql`(chain, sequence) > (${bind(after.chain)}, ${bind(after.sequence, "UInt64")})`;
  const found = await engine.rows<CommitId & { events: number }>(
    sql`SELECT chain, sequence, count() AS events FROM (
        SELECT chain, sequence FROM records WHERE ${LIVE_EVENT} AND ${isLater} AND ${rewrite.candidates}
        UNION ALL
        SELECT chain, sequence FROM ${AMENDMENTS} WHERE operation IN ${bind(open, "Array(String)")} AND ${isLater}
      ) GROUP BY chain, sequence ORDER BY chain, sequence LIMIT ${bind(MAX_BATCH_COMMITS, "UInt32")}`,
    { settings: SCAN_SETTINGS },
  );
  let events = 0;
  const end = found.findIndex((commit, index) => {
    events += commit.events;
    return index > 0 && (commit.chain !== found[0]?.chain || events > rewrite.batchEvents);
  });
  return end === -1 ? found : found.slice(0, end);
}

async function planBatch(engine: Engine, judge: Judge, batch: Batch, wanted: CommitId[], task: Task): Promise<Plan> {
  const { chain } = wanted[0] as CommitId;
  const plan: Plan = { chain, amendments: [], events: 0, faults: [], batch };
  let done = 0;
  for await (const commits of readCommits(engine, { commits: selectCommits(chain, wanted), withRows: true })) {
    for (const commit of commits) {
      const { amendments, fault } = await judge.judge(commit);
      const changes = commit.rows.map((before) => ({ before, after: batch.change(before) }));
      const isUnsettled = amendments.some(({ operation }) => !judge.ledger.isDone(operation));
      if (!isUnsettled && !changes.some(({ after }) => after)) continue;
      if (fault) {
        plan.faults.push(fault);
        continue;
      }
      const forest = new Forest();
      for (const { before, after } of changes) {
        const row = after ?? before;
        forest.add(hashRow(row), expiryOf(row.expires_at));
        if (!after) continue;
        batch.add(before, after);
        plan.events++;
      }
      const revision = (amendments.at(-1)?.revision ?? 0) + 1;
      plan.amendments.push({ chain, sequence: commit.sequence, revision, trees: forest.trees() });
    }
    done += commits.length;
    advance(task, "Verifying the commits concerned", done, wanted.length);
  }
  return plan;
}
