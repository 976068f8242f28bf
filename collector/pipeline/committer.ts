import { EventEmitter } from "node:events";
import { setImmediate } from "node:timers/promises";
import type { Histogram, Meter } from "@opentelemetry/api";
import type { Logger } from "pino";
import { isDiskFull, messageOf, UnavailableError } from "../errors.js";
import type { Chain } from "./chain.js";
import type { Entry, Verdict } from "./entry.js";
import type { Repeats } from "./repeats.js";

/** A commit stays far below what ClickHouse would split into several parts. */
const MAX_COMMIT_EVENTS = 20_000;
const MAX_COMMIT_SIZE = 24 * 2 ** 20;

/** Up to this size a commit waits for requests that have arrived and are not yet decoded: small parts cost more. */
const WORTHWHILE_SIZE = 4 * 2 ** 20;

const MAX_ATTEMPTS = 10;

interface Waiting {
  entries: readonly Entry[];
  statements: readonly string[];
  size: number;
  resolve(verdicts: Verdict[]): void;
  reject(error: Error): void;
}

export interface CommitterOptions {
  chain: Chain;
  repeats: Repeats;
  maxQueuedSize: number;
  meter: Meter;
  log: Logger;
}

/**
 * Group commit: what arrives while an insert is in flight forms the next one, and each caller is answered when its
 * insert is durable. Emits `commit` after each.
 */
export class Committer extends EventEmitter<{ commit: [] }> {
  private readonly queue: Waiting[] = [];
  private queuedSize = 0;
  private running: Promise<void> | undefined;
  private lastTurn: Promise<void> = Promise.resolve();
  private waitingForTurn = 0;
  private failing = false;
  private readonly duration: Histogram;

  constructor(private readonly options: CommitterOptions) {
    super();
    // Every live stream listens.
    this.setMaxListeners(0);
    const { meter } = options;
    this.duration = meter.createHistogram("otel_audit_commit_duration_seconds", {
      description: "Time to check, seal and store one commit",
      advice: { explicitBucketBoundaries: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10] },
    });
    meter
      .createObservableGauge("otel_audit_queue_bytes", { description: "Size of the events that wait for a commit" })
      .addCallback((result) => result.observe(this.queuedSize));
  }

  /** Whether the last commit failed. */
  get isFailing(): boolean {
    return this.failing;
  }

  /** Throws where the queue is full. Asked before any work is spent on a request. */
  assertRoom(): void {
    if (this.queuedSize < this.options.maxQueuedSize) return;
    throw new UnavailableError("The collector's queue is full. Send the events again shortly.");
  }

  /**
   * Lets one large request be decoded in each turn of the event loop. An insert then starts as soon as it can, and runs
   * on one core while the next commit is prepared on another.
   */
  async takeTurn(): Promise<void> {
    this.waitingForTurn++;
    this.lastTurn = this.lastTurn.then(() => setImmediate());
    await this.lastTurn;
    this.waitingForTurn--;
  }

  /** `statements` are lines for the seal of the commit that holds the first of these entries. */
  async commit(entries: readonly Entry[], statements: readonly string[] = []): Promise<Verdict[]> {
    const verdicts = slice(entries).map(
      (part, index) =>
        new Promise<Verdict[]>((resolve, reject) => {
          this.queue.push({ ...part, statements: index === 0 ? statements : [], resolve, reject });
          this.queuedSize += part.size;
        }),
    );
    this.running ??= this.run();
    return (await Promise.all(verdicts)).flat();
  }

  /** Resolves when nothing is waiting or in flight. */
  async drain(): Promise<void> {
    await this.running;
  }

  private async run(): Promise<void> {
    while (this.queue.length > 0) {
      // Lets the requests that have already arrived join this commit.
      do await setImmediate();
      while (this.waitingForTurn > 0 && this.queuedSize < WORTHWHILE_SIZE);
      const group = this.takeGroup();
      try {
        await this.store(group);
        if (this.failing) this.options.log.info("Storing events again");
        this.failing = false;
      } catch (error) {
        if (!this.failing) this.options.log.error({ error: messageOf(error) }, "Cannot store events");
        this.failing = true;
        const refusal = new UnavailableError(describeFailure(error), { cause: error });
        for (const waiting of group) waiting.reject(refusal);
      }
      for (const waiting of group) this.queuedSize -= waiting.size;
    }
    this.running = undefined;
  }

  private takeGroup(): Waiting[] {
    let events = 0;
    let size = 0;
    const firstLeft = this.queue.findIndex((waiting, index) => {
      events += waiting.entries.length;
      size += waiting.size;
      return index > 0 && (events > MAX_COMMIT_EVENTS || size > MAX_COMMIT_SIZE);
    });
    return this.queue.splice(0, firstLeft === -1 ? this.queue.length : firstLeft);
  }

  private async store(group: Waiting[]): Promise<void> {
    const startedAt = performance.now();
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      if (await this.tryToStore(group, startedAt)) return;
    }
    throw new Error(`Another collector's commit came first ${MAX_ATTEMPTS} times in a row`);
  }

  /** Gives false where another collector's commit came between the look for repeats and the insert. */
  private async tryToStore(group: Waiting[], startedAt: number): Promise<boolean> {
    const { chain, repeats } = this.options;
    await chain.settle();

    const verdicts = await repeats.judge(group.flatMap(({ entries }) => entries));
    const fresh = verdicts.filter(({ status }) => status === "stored").map(({ stored }) => stored);
    const statements = group.flatMap((waiting) => waiting.statements);
    if (fresh.length > 0 || statements.length > 0) {
      if (!(await chain.append(fresh, statements))) return false;
      this.duration.record((performance.now() - startedAt) / 1000);
      this.emit("commit");
    }
    for (const waiting of group) waiting.resolve(verdicts.splice(0, waiting.entries.length));
    return true;
  }
}

function describeFailure(error: unknown): string {
  return isDiskFull(error)
    ? "The trail's disk is full, and no event can be stored until there is room on it."
    : "ClickHouse did not confirm the events. Send them again.";
}

/** Cuts a request into pieces that each fit one commit. */
function slice(entries: readonly Entry[]): { entries: Entry[]; size: number }[] {
  let part = { entries: [] as Entry[], size: 0 };
  const parts = [part];
  for (const entry of entries) {
    if (part.entries.length === MAX_COMMIT_EVENTS || part.size > MAX_COMMIT_SIZE) {
      part = { entries: [], size: 0 };
      parts.push(part);
    }
    part.entries.push(entry);
    part.size += entry.encoded.length;
  }
  return parts;
}
