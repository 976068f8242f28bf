import type { LogRecordExporter } from "@opentelemetry/sdk-logs";
import { AuditError, type ErrorHandler } from "../errors.js";
import { type Answer, exportOnce } from "./answer.js";
import { Backoff } from "./backoff.js";
import { type Entry, originLine, recordLine } from "./lines.js";
import { LOSS_ACTION } from "./losses.js";
import type { Segment, Store } from "./queue.js";
import { idOf } from "./record.js";

type FinalAnswer = Exclude<Answer, { kind: "retry" }>;

export interface SenderOptions {
  exporter: LogRecordExporter;
  store: Store | undefined;
  /** For messages. */
  destination: string;
  report: ErrorHandler;
  /** Whether a commit or a flush is waiting. */
  isUrgent(): boolean;
  onAttempt(hasWorked: boolean): void;
}

/** Sends one segment's records until each is stored or refused for good. */
export class Sender {
  readonly backoff = new Backoff();
  delivered = 0;
  lastFailure: AuditError | undefined;
  readonly #options: SenderOptions;
  #isStopped = false;

  constructor(options: SenderOptions) {
    this.#options = options;
  }

  stop(): void {
    this.#isStopped = true;
    this.backoff.cancel();
  }

  async send(entries: Entry[], segment: Segment): Promise<void> {
    const answer = await this.#exportUntilAnswered(entries);
    if (!answer) return;
    if (answer.kind === "refused" && entries.length > 1) {
      const half = Math.ceil(entries.length / 2);
      await this.send(entries.slice(0, half), segment);
      await this.send(entries.slice(half), segment);
      return;
    }
    segment.count -= entries.length;
    if (answer.kind === "stored") {
      this.delivered += entries.length;
      for (const entry of entries) settle(segment, entry);
    } else if (answer.kind === "partial" && answer.rejected < entries.length) {
      await this.#settlePartly(entries, segment, answer.rejected, answer.message);
    } else {
      for (const entry of entries) this.#giveUp(entry, segment, answer.message);
    }
  }

  /** OTLP forbids sending the batch again. Only a commit must know its own fate, and asks by a repeat of its record. */
  async #settlePartly(entries: Entry[], segment: Segment, rejected: number, reason: string): Promise<void> {
    this.delivered += entries.length - rejected;
    let unnamed = rejected;
    for (const entry of entries.filter(({ index }) => segment.waiters.has(index))) {
      const answer = await this.#exportUntilAnswered([entry]);
      if (answer?.kind === "stored") settle(segment, entry);
      else if (answer) {
        this.#giveUp(entry, segment, answer.message);
        unnamed--;
      }
    }
    if (unnamed <= 0) return;
    const message = `The collector rejected ${unnamed} of ${entries.length} events (${reason}). Look in audit.rejected.`;
    this.#options.report(new AuditError("rejected", message, { lost: unnamed }));
  }

  #giveUp(entry: Entry, segment: Segment, reason: string): void {
    const eventId = idOf(entry.record);
    const path = this.#options.store?.setAside(originLine(entry.origin) + recordLine(entry.record));
    const message = `The collector will not take event ${eventId} (${reason}).${path ? ` It is set aside in ${path}.` : ""}`;
    // To record the loss of a record of losses would never end.
    const lost = entry.record.eventName === LOSS_ACTION ? 0 : 1;
    const error = new AuditError("rejected", message, { eventId, lost });
    this.#options.report(error);
    settle(segment, entry, error);
  }

  /** Gives undefined once stopped. */
  async #exportUntilAnswered(entries: Entry[]): Promise<FinalAnswer | undefined> {
    const logs = entries.map((entry) => entry.log);
    while (!this.#isStopped) {
      const answer = await exportOnce(this.#options.exporter, logs);
      if (this.#isStopped) break;
      if (answer.kind !== "retry") {
        this.lastFailure = undefined;
        this.backoff.reset();
        this.#options.onAttempt(true);
        return answer;
      }
      this.#noteFailure(answer.message, answer.isUnauthorized === true);
      this.#options.onAttempt(false);
      await this.backoff.pause(this.#options.isUrgent(), answer.afterMillis);
    }
    return undefined;
  }

  #noteFailure(reason: string, isUnauthorized: boolean): void {
    const code = isUnauthorized ? "unauthorized" : "export_failed";
    const advice = isUnauthorized ? "Give a token with the ingest role." : "Check that the collector runs there.";
    const message = `Sending to ${this.#options.destination} failed (${reason}). Events are kept and sent again. ${advice}`;
    const isNews = this.lastFailure?.code !== code;
    this.lastFailure = new AuditError(code, message, { queued: true });
    if (isNews) this.#options.report(this.lastFailure);
  }
}

function settle(segment: Segment, { index }: Entry, error?: AuditError): void {
  segment.waiters.get(index)?.(error);
  segment.waiters.delete(index);
}
