import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { isJsonObject, type Json } from "../../../sdk/src/event.js";
import { messageOf, UserError } from "../../errors.js";
import { readArchivedAt, type SealLine } from "../../seal/archive.js";
import type { Head } from "../../seal/checkpoint.js";
import { amendmentsIn, type CommitId, parseSeal, type Seal } from "../../seal/format.js";
import { expiryOf, hashRow, toRow } from "../../seal/leaf.js";
import { hashNote } from "../../seal/note.js";
import { countEvents, Forest, isAsSealed, type Tree } from "../../seal/trees.js";
import { findDistrust, type TrustedKey } from "../../seal/trust.js";
import { splitLines } from "../lines.js";
import { advance, type Task } from "../task.js";
import { type Fault, Findings } from "./findings.js";
import { describeMismatch } from "./mismatch.js";
import type { Report } from "./report.js";
import { Runs } from "./runs.js";

/** A commit that differs from its seal. An amendment further on may yet account for that. */
interface Doubt {
  fault: Fault;
  found: Tree[];
  archivedAt: number;
}

/** Checks archive files against their own seals, with no database. `known` are the heads of a checkpoint. */
export async function verifyArchive(
  files: readonly string[],
  { trusted, known }: { trusted: readonly TrustedKey[]; known: readonly Head[] },
  task: Task,
): Promise<Report> {
  const startedAt = new Date().toISOString();
  const archive = new ArchiveCheck(trusted, known);
  for (const [index, file] of files.entries()) {
    await archive.read(file, () => advance(task, `Checking ${file}`, index, files.length));
  }
  // Files come in any order, so amendments are looked for once all doubts are known.
  for (const [index, file] of files.entries()) {
    await archive.settleDoubts(file, () => advance(task, "Looking for amendments", index, files.length));
  }
  return { startedAt, finishedAt: new Date().toISOString(), ...archive.conclude() };
}

class ArchiveCheck {
  private readonly findings = new Findings();
  private readonly runs = new Runs();
  private readonly doubts = new Map<string, Doubt>();
  private readonly counts = { events: 0, commits: 0, expired: 0, amended: 0 };

  constructor(
    private readonly trusted: readonly TrustedKey[],
    private readonly known: readonly Head[],
  ) {}

  async read(file: string, onProgress: () => void): Promise<void> {
    let forest = new Forest();
    let number = 0;
    for await (const lines of readFile(file)) {
      for (const line of lines) {
        number++;
        if (line.trim() === "") continue;
        const value = parseLine(line);
        if (isSealLine(value)) {
          this.closeCommit(value, forest.trees(), `${file}, line ${number}`);
          forest = new Forest();
          continue;
        }
        const row = toRow(value);
        if (row) forest.add(hashRow(row), expiryOf(row.expires_at));
        else this.unreadable(`${file}, line ${number}: neither an event as the collector writes it nor a seal.`);
      }
      onProgress();
    }
    const unsealed = countEvents(forest.trees());
    if (unsealed > 0) {
      this.findings.add({ code: "seal_missing", message: `${file}: no seal follows its last events (${unsealed}).` });
    }
  }

  async settleDoubts(file: string, onProgress: () => void): Promise<void> {
    if (this.doubts.size === 0) return;
    for await (const lines of readFile(file)) {
      for (const value of lines.filter((line) => line.includes("\\namend ")).map(parseLine)) {
        const seal = isSealLine(value) ? parseSeal(value.seal) : undefined;
        if (seal && !findDistrust(seal.note, this.trusted, seal)) this.applyAmendments(seal);
      }
      onProgress();
    }
  }

  conclude(): Omit<Report, "startedAt" | "finishedAt"> {
    const { findings, counts } = this;
    for (const { fault } of this.doubts.values()) findings.add(fault);
    const { faults, stretches } = this.runs.join();
    for (const fault of faults) findings.add(fault);
    for (const { chain, sequence } of this.known) {
      const last = stretches.find((stretch) => stretch.chain === chain)?.last ?? 0;
      const message = "not in these files, though known to the checkpoint.";
      if (last < sequence)
        findings.add({ code: "tail_cut", chain, sequence: last + 1, lastSequence: sequence, message });
    }
    if (counts.commits === 0 && findings.count === 0) this.unreadable("The files hold no commit.");

    const notices = stretches
      .filter(({ first }) => first > 1)
      .map(({ chain, first }) => `The files take up chain ${chain} at commit ${first}.`);
    if (this.doubts.size > 0) {
      notices.push("A commit that was amended before it was archived needs the file that holds the amendment too.");
    }
    const chains = stretches.map(({ chain, last }) => ({ chain, sequence: last }));
    return {
      ok: findings.count === 0,
      ...counts,
      chains,
      findingCount: findings.count,
      findings: findings.list(),
      notices,
    };
  }

  private closeCommit(line: SealLine, found: Tree[], place: string): void {
    const seal = parseSeal(line.seal);
    if (!seal) {
      this.unreadable(`${place}: the seal is unreadable.`);
      return;
    }
    const { chain, sequence, receivedAt } = seal;
    const hash = hashNote(line.seal);
    const missing = countEvents(seal.trees) - countEvents(found);
    if (this.runs.add(seal, hash)) {
      this.counts.commits++;
      this.counts.events += countEvents(found);
      this.counts.expired += Math.max(0, missing);
    }
    if (this.known.some((head) => keyOf(head) === keyOf(seal) && head.hash !== hash)) {
      this.findings.add({ code: "history_replaced", chain, sequence, message: "not the one that the checkpoint saw." });
    }

    const distrust = findDistrust(seal.note, this.trusted, seal);
    if (distrust) {
      this.findings.add({ code: distrust.code, chain, sequence, receivedAt, message: `the seal ${distrust.message}.` });
      return;
    }
    const archivedAt = readArchivedAt(line, seal, this.trusted) ?? 0;
    if (isAsSealed(found, seal.trees, archivedAt)) return;
    const { code, message } = describeMismatch(found, seal.trees, archivedAt);
    const fault = { code, chain, sequence, receivedAt, message: `${message} See ${place}.` };
    const isHopeless = (missing > 0 && archivedAt === 0) || this.doubts.has(keyOf(seal));
    if (isHopeless) this.findings.add(fault);
    else this.doubts.set(keyOf(seal), { fault, found, archivedAt });
  }

  private applyAmendments(seal: Seal): void {
    for (const amendment of amendmentsIn(seal)) {
      const doubt = this.doubts.get(keyOf(amendment));
      if (!doubt || !isAsSealed(doubt.found, amendment.trees, doubt.archivedAt)) continue;
      this.doubts.delete(keyOf(amendment));
      this.counts.amended++;
    }
  }

  private unreadable(message: string): void {
    this.findings.add({ code: "unreadable", message });
  }
}

async function* readFile(file: string): AsyncIterable<string[]> {
  const bytes = createReadStream(file);
  try {
    yield* splitLines(file.endsWith(".gz") ? pipeline(bytes, createGunzip(), () => {}) : bytes);
  } catch (error) {
    throw new UserError(`Cannot read ${file}: ${messageOf(error)}.`);
  }
}

function parseLine(line: string): Json | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Any further field would be text in the archive that nothing vouches for. */
function isSealLine(value: unknown): value is SealLine {
  if (!isJsonObject(value) || typeof value.seal !== "string") return false;
  return Object.keys(value).every((key) => key === "seal" || key === "archived");
}

function keyOf({ chain, sequence }: CommitId): string {
  return `${chain} ${sequence}`;
}
