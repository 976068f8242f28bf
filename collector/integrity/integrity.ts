import pLimit from "p-limit";
import type { Caller } from "../auth/principal.js";
import { messageOf } from "../errors.js";
import { hashNote } from "../seal/note.js";
import type { TrustedKey } from "../seal/trust.js";
import type { Services } from "../services.js";
import { type Backup, backUp } from "./backup/backup.js";
import { clearStaging } from "./backup/staging.js";
import { type ErasureRequest, type ErasureResult, erase, runErasure } from "./erasure/erase.js";
import { applyRetention, type RetentionRequest, type RetentionResult, runRetentionChange } from "./retention/apply.js";
import { paceExpiry } from "./retention/pace.js";
import type { Trail } from "./rewrite/operation.js";
import { readPending } from "./rewrite/pending.js";
import type { Task } from "./task.js";
import type { Range } from "./verify/range.js";
import type { Report } from "./verify/report.js";
import { verifyTrail } from "./verify/trail.js";

export interface VerifyRequest extends Range {
  checkpoint?: string;
  /** Where given, the only keys that count. */
  keys?: TrustedKey[];
}

type Needs = Trail & Pick<Services, "config" | "log"> & Partial<Pick<Services, "readAudit" | "stopping">>;
type OnProgress = Task["report"];

const LAST_REPORT_FILE = "last-verify.json";

/**
 * A collector's work on the trail as a whole. One piece runs at a time: a rewrite reopens the embedded engine, which
 * would end a verification's stream.
 */
export class Integrity {
  private readonly inTurn = pLimit(1);
  private verifications = 0;

  constructor(private readonly needs: Needs) {}

  get isVerifying(): boolean {
    return this.verifications > 0;
  }

  /** Readies the store, and takes up in the background an operation that the last run left unfinished. */
  async start(): Promise<void> {
    const { engine, config, directory, log } = this.needs;
    clearStaging(directory);
    await paceExpiry(engine, config.exporters.clickhouse).catch((error: unknown) => {
      log.warn(
        { error: messageOf(error) },
        "Cannot set merge_with_ttl_timeout, so expired rows may stay on disk longer",
      );
    });
    this.run(
      () => {},
      (task) => this.resume(task),
    ).catch((error: unknown) => {
      log.error({ error: messageOf(error) }, "Cannot finish an interrupted erasure or change of retention");
    });
  }

  /** Resolves when no work is left. Work ends early once the collector is stopping. */
  async drain(): Promise<void> {
    await this.inTurn(() => {});
  }

  async verify(request: VerifyRequest, caller: Caller, onProgress: OnProgress): Promise<Report> {
    this.verifications++;
    try {
      return await this.run(onProgress, (task) => this.verifyAndRecord(request, caller, task));
    } finally {
      this.verifications--;
    }
  }

  lastReport(): Report | null {
    return JSON.parse(this.needs.directory.read(LAST_REPORT_FILE) ?? "null");
  }

  erase(request: ErasureRequest, caller: Caller, onProgress: OnProgress): Promise<ErasureResult> {
    return this.run(onProgress, async (task) => {
      if (!request.dryRun) await this.resume(task);
      // Searches for the person that are still being tallied would otherwise be stored afterwards.
      await this.needs.readAudit?.close();
      return erase(this.needs, request, caller, task);
    });
  }

  applyRetention(request: RetentionRequest, caller: Caller, onProgress: OnProgress): Promise<RetentionResult> {
    const { ttl, ttl_rules } = this.needs.config.exporters.clickhouse;
    return this.run(onProgress, async (task) => {
      if (!request.dryRun) await this.resume(task);
      return applyRetention(this.needs, { ...request, policy: { ttl, ttl_rules } }, caller, task);
    });
  }

  backUp(caller: Caller): Promise<Backup> {
    return this.inTurn(() => backUp(this.needs, caller));
  }

  /** In its turn, because a verification under way does not know the new key. */
  rotateKey(caller: Caller): Promise<void> {
    const { sealer, selfAudit } = this.needs;
    return this.inTurn(() =>
      sealer.rotate((next) =>
        selfAudit.record({ action: "key.rotate", ...caller, target: { type: "signing_key", id: next.id } }, [
          `key ${next.text}`,
        ]),
      ),
    );
  }

  private run<Result>(report: OnProgress, work: (task: Task) => Promise<Result>): Promise<Result> {
    if (this.inTurn.activeCount > 0) report({ step: "Waiting for other work on the trail" });
    return this.inTurn(() => work({ report, signal: this.needs.stopping }));
  }

  private async resume(task: Task): Promise<void> {
    const pending = readPending(this.needs.directory);
    if (!pending) return;
    this.needs.log.info(`Taking up an interrupted ${pending.kind === "erasure" ? "erasure" : "change of retention"}`);
    if (pending.kind === "erasure") await runErasure(this.needs, pending, task);
    else await runRetentionChange(this.needs, pending, task);
  }

  private async verifyAndRecord(request: VerifyRequest, caller: Caller, task: Task): Promise<Report> {
    const { engine, sealer, chain, directory, selfAudit } = this.needs;
    const head = chain.head && { chain: chain.id, sequence: chain.head.sequence, hash: hashNote(chain.head.seal) };
    const trusted = request.keys ?? sealer.trustedKeys();
    const report = await verifyTrail(engine, { ...request, trusted, head, sign: (lines) => sealer.sign(lines) }, task);

    const { events, commits, findingCount, since = null, until = null } = report;
    // Under the caller's own keys a forged trail can pass and a sound one fail, so that report is the caller's alone.
    const keys = request.keys?.map(({ key }) => key.id) ?? null;
    if (!keys) directory.write(LAST_REPORT_FILE, JSON.stringify(report));
    await selfAudit.tryRecord({
      action: "audit.verify",
      outcome: report.ok ? "success" : "failure",
      ...caller,
      details: {
        events,
        commits,
        findings: findingCount,
        since,
        until,
        keys,
        checkpoint: request.checkpoint !== undefined,
      },
    });
    return report;
  }
}
