import { UserError } from "../../errors.js";
import { compareRollups } from "../../query/rollups.js";
import { formatCheckpoint, type Head, openCheckpoint } from "../../seal/checkpoint.js";
import { hashNote } from "../../seal/note.js";
import { countEvents } from "../../seal/trees.js";
import type { TrustedKey } from "../../seal/trust.js";
import { fromColumnTime } from "../../store/column-time.js";
import { type Engine, QueryError } from "../../store/engine.js";
import { LIVE_EVENT } from "../../store/row.js";
import { sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import { advance, type Task } from "../task.js";
import { Findings } from "./findings.js";
import { findHeadFault } from "./heads.js";
import { Judge, MAX_CLOCK_LEAD_SECONDS } from "./judge.js";
import { Links } from "./links.js";
import { type Range, type Stretch, selectRange } from "./range.js";
import type { Counts, Report } from "./report.js";
import { findSchemaFaults } from "./schema.js";
import { readCommits } from "./stored-commits.js";
import { describeStoredTwice } from "./twice.js";

export interface VerifyOptions extends Range {
  trusted: readonly TrustedKey[];
  /** The text of a checkpoint that was kept elsewhere. */
  checkpoint?: string;
  /** The last seal that the running collector has stored. */
  head?: Head;
  /** Signs the new checkpoint. */
  sign?: (lines: string[]) => string;
}

/** What one verification has gathered so far. */
interface Tally {
  findings: Findings;
  links: Links;
  counts: Counts;
  notices: string[];
}

/** Recomputes the trail from its rows and holds it against the seals. It only reads. */
export async function verifyTrail(engine: Engine, options: VerifyOptions, task: Task): Promise<Report> {
  const startedAt = new Date().toISOString();
  const { trusted, since, until } = options;
  if (since && until && since > until)
    throw new UserError("The range ends before it begins: `since` is after `until`.");
  const known = options.checkpoint === undefined ? [] : openCheckpoint(options.checkpoint, trusted);
  const findings = new Findings();
  const links = new Links();
  const counts = { events: 0, commits: 0, expired: 0, amended: 0 };
  const notices: string[] = [];

  try {
    await checkAll(engine, options, known, { findings, links, counts, notices }, task);
  } catch (error) {
    // A dropped column or a damaged file is what a verification is there to tell of.
    if (!(error instanceof QueryError)) throw error;
    const message = `ClickHouse cannot read the trail, so it was not checked to its end: ${error.message.slice(0, 300)}`;
    findings.add({ code: "unreadable", message });
  }

  const ok = findings.count === 0;
  return {
    ok,
    startedAt,
    finishedAt: new Date().toISOString(),
    since: since && fromColumnTime(since),
    until: until && fromColumnTime(until),
    ...counts,
    chains: links.heads.map(({ chain, sequence }) => ({ chain, sequence })),
    findingCount: findings.count,
    findings: findings.list(),
    notices,
    checkpoint: ok ? options.sign?.(formatCheckpoint(furthest([...known, ...links.heads]))) : undefined,
  };
}

async function checkAll(
  engine: Engine,
  options: VerifyOptions,
  known: Head[],
  tally: Tally,
  task: Task,
): Promise<void> {
  const { findings, links, counts, notices } = tally;
  advance(task, "Reading seals");
  const judge = await Judge.open(engine, options.trusted);
  await checkCommits(engine, await selectRange(engine, options), judge, tally, task);

  advance(task, "Checking chain ends, views and rollups");
  const witnessed = known.map((head) => ({ head, witness: "the checkpoint" }));
  if (options.head) witnessed.push({ head: options.head, witness: "the running collector" });
  for (const { head, witness } of witnessed) {
    const fault = await findHeadFault(engine, head, witness);
    if (fault) findings.add(fault);
  }
  if (counts.commits === 0 && witnessed.length === 0) {
    findings.add({ code: "chain_missing", message: "The store holds no commit. A collector seals one as it starts." });
  }
  for (const fault of await findSchemaFaults(engine)) findings.add(fault);
  for (const message of await compareRollups(engine)) findings.add({ code: "rollup", message });
  if (judge.clockLeadSeconds > MAX_CLOCK_LEAD_SECONDS) {
    const lead = Math.round(judge.clockLeadSeconds);
    findings.add({ code: "clock", message: `ClickHouse's clock is ${lead} s ahead, so it expires events early.` });
  }

  if (links.heads.length > 1) notices.push(...(await describeStoredTwice(engine, options)));
  for (const { id, chain } of judge.ledger.open) {
    notices.push(
      `Operation ${id} of chain ${chain}, an erasure or a change of retention, is not done. ` +
        "Until it is, the rows that it touches may be as before or as after.",
    );
  }
}

async function checkCommits(
  engine: Engine,
  stretch: Stretch,
  judge: Judge,
  { links, findings, counts }: Tally,
  task: Task,
): Promise<void> {
  const total = await countSelected(engine, stretch);
  advance(task, `Hashing and sorting ${total.toLocaleString("en")} events`);
  let lastTime: string | undefined;
  for await (const commits of readCommits(engine, stretch)) {
    for (const commit of commits) {
      const isNext = links.headOf(commit.chain)?.sequence === commit.sequence - 1;
      const { seal, amendments, found, fault } = await judge.judge(commit, isNext ? lastTime : undefined);
      if (!commit.seal && found.length === 0 && amendments.length === 0) continue;
      lastTime = commit.seal?.time;

      const first = stretch.firstOf(commit.chain);
      if (commit.seal && seal?.chain === commit.chain && seal.sequence === commit.sequence) {
        const isSound = fault?.code !== "bad_signature" && fault?.code !== "untrusted_key";
        const gap = links.follow(seal, isSound ? hashNote(commit.seal.note) : "", first);
        if (gap) findings.add(gap);
      } else {
        links.skip(commit, first);
      }
      if (fault) findings.add(fault);

      counts.commits++;
      counts.events += countEvents(found);
      if (seal && !fault) counts.expired += countEvents(seal.trees) - countEvents(found);
      if (amendments.length > 0) counts.amended++;
    }
    advance(task, "Checking events against seals", counts.events, total);
  }
}

async function countSelected(engine: Engine, { commits }: Stretch): Promise<number> {
  const [row] = await engine.rows<{ total: number }>(
    sql`SELECT count() AS total FROM records WHERE ${LIVE_EVENT} AND ${commits}`,
    { settings: SCAN_SETTINGS },
  );
  return row?.total ?? 0;
}

/** The last head of each chain. */
function furthest(heads: Head[]): Head[] {
  const inOrder = heads.toSorted((left, right) => left.sequence - right.sequence);
  return [...new Map(inOrder.map((head) => [head.chain, head])).values()];
}
