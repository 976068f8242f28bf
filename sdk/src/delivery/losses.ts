import { context, ROOT_CONTEXT } from "@opentelemetry/api";
import { type BuiltEvent, buildEvent } from "../build-event.js";
import type { AuditError } from "../errors.js";

export const LOSS_ACTION = "audit.loss";

const FIRST_DELAY_MILLIS = 1000;
const LONGEST_DELAY_MILLIS = 3_600_000;
const MAX_IDS = 20;

interface Tally {
  count: number;
  reasons: Record<string, number>;
  firstIds: string[];
  since: Date;
  until: Date;
}

/** Counts lost events, and sums them up in events of their own, so that the trail shows its gaps. */
export class Losses {
  total = 0;
  readonly #write: (event: BuiltEvent) => void;
  #tally: Tally | undefined;
  #timer: NodeJS.Timeout | undefined;
  #delayMillis = FIRST_DELAY_MILLIS;

  constructor(write: (event: BuiltEvent) => void) {
    this.#write = write;
  }

  add({ code, lost, eventId }: AuditError): void {
    const now = new Date();
    this.total += lost;
    this.#tally ??= { count: 0, reasons: {}, firstIds: [], since: now, until: now };
    this.#tally.count += lost;
    this.#tally.reasons[code] = (this.#tally.reasons[code] ?? 0) + lost;
    this.#tally.until = now;
    if (eventId && this.#tally.firstIds.length < MAX_IDS) this.#tally.firstIds.push(eventId);
    if (this.#timer) return;
    // The tally is spooled during an outage too, so that it survives a crash. It ignores the spool's limit, and
    // therefore comes ever more rarely.
    this.#timer = setTimeout(() => this.record(), this.#delayMillis);
    this.#timer.unref?.();
    this.#delayMillis = Math.min(this.#delayMillis * 2, LONGEST_DELAY_MILLIS);
  }

  sendingWorks(): void {
    this.#delayMillis = FIRST_DELAY_MILLIS;
    this.record();
  }

  record(): void {
    const details = this.#tally;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#tally = undefined;
    if (!details) return;
    const summary = details.count === 1 ? "1 audit event was lost" : `${details.count} audit events were lost`;
    const fields = { action: LOSS_ACTION, outcome: "failure", actor: { type: "system" }, summary, details } as const;
    // It belongs to no trace, whichever request is at hand.
    this.#write(context.with(ROOT_CONTEXT, () => buildEvent(fields)));
  }
}
