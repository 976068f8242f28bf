import { type Amendment, isSameCommit, parseSeal, type Seal } from "../../seal/format.js";
import { hashLeaf } from "../../seal/merkle.js";
import { isAsSealed, type Tree } from "../../seal/trees.js";
import { findDistrust, type TrustedKey } from "../../seal/trust.js";
import { FOREVER, toColumnTime } from "../../store/column-time.js";
import type { Engine } from "../../store/engine.js";
import { EMPTY_CONTENT, encodeContent, encodeRow } from "../../store/row.js";
import { sql } from "../../store/sql.js";
import type { Fault } from "./findings.js";
import { Ledger } from "./ledger.js";
import { describeMismatch } from "./mismatch.js";
import type { StoredCommit } from "./stored-commits.js";

export interface Verdict {
  seal: Seal | undefined;
  amendments: Amendment[];
  /** The trees of the events that are there. */
  found: Tree[];
  fault: Fault | undefined;
}

/** How far ahead of ours a server's clock may be, and so how early it may expire rows. */
export const MAX_CLOCK_LEAD_SECONDS = 300;

const NO_CONTENT = encodeContent(EMPTY_CONTENT);

/** Holds one commit against its seal and amendments. */
export class Judge {
  private constructor(
    private readonly trusted: readonly TrustedKey[],
    readonly ledger: Ledger,
    /** How far the engine's clock is ahead of ours. */
    readonly clockLeadSeconds: number,
  ) {}

  static async open(engine: Engine, trusted: readonly TrustedKey[]): Promise<Judge> {
    return new Judge(trusted, await Ledger.read(engine, trusted), engine.shared ? await measureLead(engine) : 0);
  }

  /** `previousTime` is the column `time` of the seal before it, where that was read. */
  async judge(commit: StoredCommit, previousTime?: string): Promise<Verdict> {
    const seal = commit.seal && parseSeal(commit.seal.note);
    const amendments = await this.ledger.amendmentsOf(commit);
    const found = commit.forest.trees();
    const fault = this.findSealFault(commit, seal, previousTime) ?? this.findEventFault(found, seal, amendments);
    const place = { chain: commit.chain, sequence: commit.sequence, receivedAt: seal?.receivedAt };
    return { seal, amendments, found, fault: fault && { ...fault, ...place } };
  }

  /** Trees that expire by this second may be gone. It is our clock that says so: the database is not trusted. */
  expiredBy(): number {
    return Date.now() / 1000 + Math.min(this.clockLeadSeconds, MAX_CLOCK_LEAD_SECONDS);
  }

  private findSealFault(
    commit: StoredCommit,
    seal: ReturnType<typeof parseSeal>,
    previousTime: string | undefined,
  ): Fault | undefined {
    if (!commit.seal) return { code: "seal_missing", message: "no seal vouches for it." };
    if (commit.sealCount > 1) return { code: "seal_altered", message: `it has ${commit.sealCount} seals.` };
    if (!seal) return { code: "seal_altered", message: "the seal is unreadable." };
    const distrust = findDistrust(seal.note, this.trusted, seal);
    if (distrust) return { code: distrust.code, message: `the seal ${distrust.message}.` };
    if (!isSameCommit(seal, commit)) return { code: "seal_altered", message: "the seal is another commit's." };
    if (!isRowAsWritten(commit.seal, seal, previousTime)) {
      return { code: "seal_altered", message: "the row that holds the seal was altered." };
    }
    return undefined;
  }

  /** The last amendment that is done replaces the seal's trees. While a later one is not done, either may stand. */
  private findEventFault(found: Tree[], seal: Seal | undefined, amendments: Amendment[]): Fault | undefined {
    const lastDone = amendments.findLastIndex(({ operation }) => this.ledger.isDone(operation));
    const settled = (amendments[lastDone] ?? seal)?.trees ?? [];
    const allowed = [settled, ...amendments.slice(lastDone + 1).map(({ trees }) => trees)];
    const expiredBy = this.expiredBy();
    if (allowed.some((trees) => isAsSealed(found, trees, expiredBy))) return undefined;
    return describeMismatch(found, settled, expiredBy);
  }
}

/** A seal cannot cover its own row, but all of that row follows from the seal. */
function isRowAsWritten(stored: NonNullable<StoredCommit["seal"]>, seal: Seal, previousTime?: string): boolean {
  const receivedAt = toColumnTime(Date.parse(seal.receivedAt), 3);
  const receiptTime = `${receivedAt}000000`;
  const isHeldBack = seal.sequence > 1 && stored.time > receiptTime && stored.time === (previousTime ?? stored.time);
  const line = encodeRow(
    {
      kind: "seal",
      time: isHeldBack ? stored.time : receiptTime,
      chain: seal.chain,
      sequence: seal.sequence,
      position: 0,
      received_at: receivedAt,
      expires_at: FOREVER,
      token_id: "",
      erased: false,
      seal: stored.note,
    },
    NO_CONTENT,
  );
  return hashLeaf(line) === stored.leaf;
}

async function measureLead(engine: Engine): Promise<number> {
  const askedAt = Date.now();
  const [row] = await engine.rows<{ millis: number }>(sql`SELECT toUnixTimestamp64Milli(now64()) AS millis`);
  return Math.max(0, ((row?.millis ?? 0) - askedAt) / 1000);
}
