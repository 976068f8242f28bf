import type { LogRecordExporter } from "@opentelemetry/sdk-logs";
import { AuditError, type ErrorHandler, messageOf } from "../errors.js";
import type { DeliveryStats, Settle, WaitOptions } from "../sink.js";
import { type Entry, originLine, parseLines, recordLine } from "./lines.js";
import { Losses } from "./losses.js";
import { Queue, type Segment, type Store } from "./queue.js";
import { idOf, type Origin, type SpooledRecord, toSpooledRecord } from "./record.js";
import { Sender } from "./sender.js";
import { type Patience, Waits } from "./waits.js";

export interface DeliveryOptions {
  exporter: LogRecordExporter;
  store?: Store;
  maxMemoryBytes: number;
  /** The origin of the SDK's own events. */
  origin: Origin;
  destination: string;
  onError: ErrorHandler;
}

/** How long a record waits for others to share its request. A commit does not wait. */
const LINGER_MILLIS = 50;
const FLUSH_IDLE_MILLIS = 30_000;
const SHUTDOWN_IDLE_MILLIS = 5000;
/** Reading can succeed later after these, which say nothing about the file. */
const PASSING_READ_ERRORS = ["EMFILE", "ENFILE", "ENOMEM", "EAGAIN"];

/** Takes records into the queue and sees them to the collector, one segment at a time and in order. */
export class Delivery {
  /** How many records it has been offered. */
  taken = 0;
  readonly #options: DeliveryOptions;
  readonly #queue: Queue;
  readonly #sender: Sender;
  readonly #losses: Losses;
  readonly #waits = new Waits();
  #lingerTimer: NodeJS.Timeout | undefined;
  #isSending = false;
  #isClosed = false;
  /** How many events were left in the spool for the next start. */
  #leftBehind = 0;
  #shutdown: Promise<void> | undefined;

  constructor(options: DeliveryOptions) {
    const report = (error: AuditError): void => this.report(error);
    this.#options = options;
    this.#queue = new Queue(options.store, options.maxMemoryBytes, report);
    this.#losses = new Losses((event) => this.#append(originLine(options.origin), toSpooledRecord(event), true));
    this.#sender = new Sender({
      ...options,
      store: options.store,
      report,
      isUrgent: () => this.#waits.isAnyoneWaiting || this.#queue.segments.some(({ waiters }) => waiters.size > 0),
      onAttempt: (hasWorked) => this.#waits.noteAttempt(hasWorked),
    });
  }

  get lastFailure(): AuditError | undefined {
    return this.#sender.lastFailure;
  }

  /** `origin` is a line made by `originLine`. */
  enqueue(origin: string, record: SpooledRecord, settle?: Settle): void {
    this.taken++;
    const segment = this.#append(origin, record, false);
    if (!segment) {
      const error = this.#describeDrop(idOf(record));
      this.report(error);
      settle?.(error);
    } else if (settle && this.#isClosed) {
      const facts = { eventId: idOf(record), queued: true };
      settle(new AuditError("shut_down", "The logger is shut down. The event is spooled for the next start.", facts));
    } else if (settle) {
      segment.waiters.set(segment.count - 1, settle);
      this.#hurry();
    }
  }

  report(error: AuditError): void {
    if (error.lost > 0) this.#losses.add(error);
    this.#options.onError(error);
  }

  /** Takes over and sends what dead processes left. */
  adopt(): void {
    if (this.#isClosed) return;
    this.#queue.rescue();
    this.#queue.adopt();
    this.#sendSoon();
  }

  async flush({ timeoutMillis }: WaitOptions = {}): Promise<void> {
    if (await this.drain({ timeoutMillis, idleMillis: timeoutMillis ?? FLUSH_IDLE_MILLIS })) return;
    const cause = this.lastFailure;
    const message = `The flush ended with ${this.stats().pending} events unsent. They stay queued. ${cause?.message ?? ""}`;
    throw new AuditError("timeout", message.trim(), { queued: true, cause });
  }

  /** Waits for what is queued now, and for the record of any losses among it. Says whether all of it went. */
  async drain(patience: Patience): Promise<boolean> {
    const deadline = performance.now() + (patience.timeoutMillis ?? Infinity);
    this.adopt();
    this.#losses.record();
    const lostBefore = this.#losses.total;
    if (!(await this.#waitForQueued(patience))) return false;
    if (this.#losses.total === lostBefore) return true;
    return this.#waitForQueued({ ...patience, timeoutMillis: deadline - performance.now() });
  }

  shutdown({ timeoutMillis }: WaitOptions = {}): Promise<void> {
    this.#shutdown ??= this.#drainAndClose(timeoutMillis);
    return this.#shutdown;
  }

  /** Stops at once. What is on disk is left for the next start, and what is only in memory is reported lost. */
  close(): void {
    if (this.#isClosed) return;
    this.#sender.stop();
    clearTimeout(this.#lingerTimer);
    this.#queue.seal();
    this.#queue.rescue();
    this.#isClosed = true;
    for (const segment of this.#queue.segments.splice(0)) this.#abandon(segment);
    // After a failure, the application has been told already.
    if (this.#leftBehind > 0 && !this.lastFailure) this.report(describeStop(this.#leftBehind, true));
    this.#losses.record();
    this.#options.store?.release();
    this.#waits.endAll();
  }

  stats(): DeliveryStats {
    const pending = this.#queue.segments.reduce((sum, segment) => sum + segment.count, this.#leftBehind);
    return { delivered: this.#sender.delivered, pending, lost: this.#losses.total };
  }

  async #drainAndClose(timeoutMillis: number | undefined): Promise<void> {
    const endsOnFailure = timeoutMillis === undefined;
    await this.drain({ timeoutMillis, idleMillis: timeoutMillis ?? SHUTDOWN_IDLE_MILLIS, endsOnFailure });
    const isIdle = !this.#isSending;
    this.close();
    // An exporter's shutdown waits for its request, which may be the very one that hangs.
    const stopped = (async () => this.#options.exporter.shutdown())().catch(() => {});
    if (isIdle) await stopped;
  }

  #append(origin: string, record: SpooledRecord, force: boolean): Segment | undefined {
    if (this.#isClosed) return this.#appendForNextStart(origin, record, force);
    const segment = this.#queue.append(origin, recordLine(record), force);
    this.#sendSoon();
    return segment;
  }

  /** A request that ends during shutdown still leaves its event. */
  #appendForNextStart(origin: string, record: SpooledRecord, force: boolean): Segment | undefined {
    const segment = this.#queue.append(origin, recordLine(record), force);
    this.#queue.seal();
    this.#queue.segments.length = 0;
    this.#options.store?.release();
    if (!segment?.medium.isDurable) return undefined;
    this.#leftBehind++;
    return segment;
  }

  #abandon(segment: Segment): void {
    const queued = segment.medium.isDurable;
    const error = describeStop(segment.count, queued);
    if (queued) this.#leftBehind += segment.count;
    else this.report(error);
    for (const settle of segment.waiters.values()) settle(error);
  }

  #describeDrop(eventId: string): AuditError {
    const message = this.#isClosed
      ? `Event ${eventId} was dropped: it was recorded after shutdown, and there is no spool to keep it.`
      : `Event ${eventId} was dropped: the spool is full. Bring the collector back, or raise the spool's limit.`;
    return new AuditError(this.#isClosed ? "shut_down" : "spool_full", message, { eventId, lost: 1 });
  }

  #waitForQueued(patience: Patience): Promise<boolean> | boolean {
    if (this.#isClosed) return this.#leftBehind === 0;
    const last = this.#queue.segments.at(-1);
    if (!last) return true;
    // What is only in memory has no next start to wait for.
    const endsOnFailure = patience.endsOnFailure && this.#queue.isAllDurable;
    const waiting = this.#waits.until(last, { ...patience, endsOnFailure });
    this.#hurry();
    return waiting;
  }

  #sendSoon(): void {
    if (this.#isSending || this.#lingerTimer || this.#queue.segments.length === 0) return;
    this.#lingerTimer = setTimeout(() => this.#sendAll(), LINGER_MILLIS);
    this.#lingerTimer.unref?.();
  }

  #hurry(): void {
    this.#sender.backoff.shorten();
    // Commits made in one turn share a request.
    queueMicrotask(() => this.#sendAll());
  }

  async #sendAll(): Promise<void> {
    clearTimeout(this.#lingerTimer);
    this.#lingerTimer = undefined;
    if (this.#isSending) return;
    this.#isSending = true;
    for (let segment = this.#queue.head(); segment; segment = this.#queue.head()) {
      const entries = this.#read(segment);
      if (!entries) {
        await this.#sender.backoff.pause(true);
        continue;
      }
      if (entries.length > 0) await this.#sender.send(entries, segment);
      if (this.#isClosed) break;
      this.#queue.removeHead();
      this.#losses.sendingWorks();
      this.#waits.noteSent(segment);
    }
    this.#isSending = false;
  }

  /** Gives undefined where it is worth trying again. */
  #read(segment: Segment): Entry[] | undefined {
    try {
      const { entries, damaged } = parseLines(segment.medium.read(), this.#options.origin);
      segment.count = entries.length;
      const message = `${damaged} damaged lines in the spool were skipped. A crash or a power cut can tear the last one.`;
      if (damaged > 0) this.report(new AuditError("spool_damaged", message, { lost: damaged }));
      return entries;
    } catch (cause) {
      if (PASSING_READ_ERRORS.includes(Object(cause).code)) return undefined;
      const message = `A spool file could not be read (${messageOf(cause)}). Keep other programs out of the spool.`;
      const error = new AuditError("spool_damaged", message, { lost: Math.max(segment.count, 1), cause });
      this.report(error);
      for (const settle of segment.waiters.values()) settle(error);
      return [];
    }
  }
}

function describeStop(count: number, queued: boolean): AuditError {
  const fate = queued ? "stay in the spool for the next start" : "were only in memory, and are lost";
  const message = `The logger stopped with ${count} events unsent. They ${fate}.`;
  return new AuditError("shut_down", message, { queued, lost: queued ? 0 : count });
}
