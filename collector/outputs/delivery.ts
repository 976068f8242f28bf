import type { Logger } from "pino";
import { messageOf } from "../errors.js";
import { filterSchema, filterToSql } from "../query/filter.js";
import { sql } from "../store/sql.js";
import { follow, pause, type Trail } from "./follow/follow.js";
import { markAfter, type Page, type Selection } from "./follow/pages.js";
import { type CursorState, type Lease, LeaseLostError } from "./lease.js";
import type { Counters } from "./metrics.js";
import { DeliveryError, type Output, type Step } from "./output.js";
import type { Progress } from "./status.js";

export interface DeliveryNeeds extends Trail {
  counters: Counters;
  log: Logger;
}

const DEFAULT_RETRY = { initial_interval: 1000, max_interval: 15_000 };
const MAX_REQUESTED_WAIT_MILLIS = 3_600_000;
const MAX_MESSAGE_LENGTH = 300;

/** Feeds the trail to one sink, for as long as this collector holds its lease. */
export class Delivery {
  readonly progress: Progress;
  private saved: string;
  private isExpiring = false;

  constructor(
    private readonly needs: DeliveryNeeds,
    private readonly output: Output,
    private readonly lease: Lease,
    claimed: CursorState,
  ) {
    this.progress = { ...JSON.parse(claimed.progress), failure: null };
    this.saved = claimed.progress;
    output.sink.recall?.(claimed.memory);
  }

  get isUnsaved(): boolean {
    return JSON.stringify(this.progress) !== this.saved;
  }

  /** Ends when the signal is aborted, and throws only `LeaseLostError`. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.deliverAll(signal);
      } catch (error) {
        if (error instanceof LeaseLostError) throw error;
        if (!signal.aborted) await pause(this.noteFailure(error), signal);
      }
    }
  }

  async save(options?: { release: boolean }): Promise<void> {
    let progress = "";
    await this.lease.save(() => {
      progress = JSON.stringify(this.progress);
      return { progress, memory: this.output.sink.remember?.() ?? "" };
    }, options);
    this.saved = progress;
  }

  /** Each attempt reads afresh from the cursor, so that a long outage holds no events, and delivers no erased value. */
  private async deliverAll(signal: AbortSignal): Promise<void> {
    for await (const page of follow(this.needs, this.progress.position, () => this.select(), signal)) {
      if (page) await this.deliver(page, signal);
      if (!page || page.isLast) this.progress.behindSince = null;
      this.noteSuccess();
    }
  }

  /** Compiled for each page, so that an age such as `time:>1h` moves with the clock. */
  private select(): Selection {
    const { filter, only = sql`true`, sink } = this.output;
    return {
      condition: sql`${only} AND ${filterToSql(filterSchema.parse({ filter }), {})}`,
      maxEvents: sink.maxEvents,
    };
  }

  private async deliver(page: Page, signal: AbortSignal): Promise<void> {
    this.progress.behindSince = Date.parse(`${page.commits[0]?.receivedAt}Z`);
    await this.confirmLease();
    for await (const step of this.output.sink.deliver(page, signal)) {
      this.advance(page, step);
      await (step.saveNow ? this.save() : this.confirmLease());
      signal.throwIfAborted();
    }
    this.progress.position[page.chain] = page.end;
    this.countExpired(page);
  }

  private async confirmLease(): Promise<void> {
    if (this.lease.mayHaveLapsed) await this.save();
  }

  private advance(page: Page, { last, delivered, dropped = 0 }: Step): void {
    const { progress } = this;
    progress.position[page.chain] = last ? markAfter(page, last) : page.end;
    if (last) progress.behindSince = Date.parse(last.receivedAt);
    if (delivered > 0) progress.lastDeliveredAt = new Date().toISOString();
    this.count("delivered", delivered);
    this.count("dropped", dropped);
    if (dropped > 0) this.needs.log.error({ events: dropped, near: last?.id }, "The receiver refused events for good");
    this.noteSuccess();
  }

  private countExpired({ commits, end }: Page): void {
    const finished = end.position === undefined ? commits : commits.slice(0, -1);
    const expired = finished.reduce((sum, commit) => sum + commit.expired, 0);
    this.count("expired", expired);
    if (expired > 0 && !this.isExpiring) this.needs.log.warn("Events expired before the output reached them");
    this.isExpiring = expired > 0;
  }

  private count(name: "delivered" | "dropped" | "expired", events: number): void {
    this.progress[name] += events;
    this.needs.counters[name].add(events, { output: this.output.name });
  }

  private noteSuccess(): void {
    if (this.progress.failure) this.needs.log.info("The output works again");
    this.progress.failure = null;
  }

  /** Gives how long to wait: twice as long as last time, with jitter, and no less than the receiver asked for. */
  private noteFailure(error: unknown): number {
    const { progress, output } = this;
    const message = messageOf(error).slice(0, MAX_MESSAGE_LENGTH);
    if (message !== progress.failure?.message)
      this.needs.log.warn({ error: message }, "The output fails, and is retried");
    const { since = new Date().toISOString(), attempts = 0 } = progress.failure ?? {};
    progress.failure = { message, since, attempts: attempts + 1 };
    progress.behindSince ??= Date.now();
    this.needs.counters.failures.add(1, { output: output.name });

    const { initial_interval, max_interval } = output.retry ?? DEFAULT_RETRY;
    const grown = Math.min(initial_interval * 2 ** attempts, max_interval) * (0.75 + Math.random() / 4);
    const requested = error instanceof DeliveryError ? (error.details.retryAfterMillis ?? 0) : 0;
    return Math.max(grown, Math.min(requested, MAX_REQUESTED_WAIT_MILLIS));
  }
}
