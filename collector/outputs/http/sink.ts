import type { StoredEvent } from "../../../sdk/src/event.js";
import type { RetryConfig } from "../../config/outputs.js";
import { eventsIn, type Page } from "../follow/pages.js";
import { DeliveryError, type Sink, type Step } from "../output.js";
import type { Message, Receiver } from "./receiver.js";

export interface Protocol {
  toMessage(events: StoredEvent[]): Message | Promise<Message>;
  /** How many events a 2xx answer says were not taken. */
  countRejected?(answer: Buffer): number;
}

const MAX_BATCH_LENGTH = 2 ** 20;
const MIN_EVENTS_PER_PAGE = 500;

/** Posts events in order, one request at a time. */
export class HttpSink implements Sink {
  readonly maxEvents: number;
  private refused: { event: string; since: number } | undefined;

  constructor(
    private readonly receiver: Receiver,
    private readonly protocol: Protocol,
    private readonly config: { max_batch_size: number; retry_on_failure: RetryConfig },
  ) {
    this.maxEvents = Math.max(MIN_EVENTS_PER_PAGE, 5 * Math.min(config.max_batch_size, 1000));
  }

  async *deliver(page: Page, signal: AbortSignal): AsyncIterable<Step> {
    for (const batch of toBatches(eventsIn(page), this.config.max_batch_size)) yield* this.send(batch, signal);
  }

  close(): Promise<void> {
    return this.receiver.close();
  }

  /** A batch that is refused is halved, until it is small enough or the one event at fault is found. */
  private async *send(events: StoredEvent[], signal: AbortSignal): AsyncIterable<Step> {
    const last = events.at(-1) as StoredEvent;
    let answer: Buffer;
    try {
      answer = await this.receiver.post(await this.protocol.toMessage(events), signal);
    } catch (error) {
      if (!(error instanceof DeliveryError && error.details.isRefusal)) throw error;
      if (events.length === 1) {
        if (!this.mayDrop(last)) throw error;
        yield { last, delivered: 0, dropped: 1 };
        return;
      }
      const half = Math.ceil(events.length / 2);
      yield* this.send(events.slice(0, half), signal);
      yield* this.send(events.slice(half), signal);
      return;
    }
    const dropped = Math.min(this.protocol.countRejected?.(answer) ?? 0, events.length);
    yield { last, delivered: events.length - dropped, dropped };
  }

  private mayDrop({ commit }: StoredEvent): boolean {
    const event = JSON.stringify(commit);
    if (this.refused?.event !== event) this.refused = { event, since: performance.now() };
    const patience = this.config.retry_on_failure.drop_refused_after ?? Number.POSITIVE_INFINITY;
    return performance.now() - this.refused.since >= patience;
  }
}

function* toBatches(events: StoredEvent[], maxEvents: number): Iterable<StoredEvent[]> {
  let batch: StoredEvent[] = [];
  let length = 0;
  for (const event of events) {
    batch.push(event);
    length += JSON.stringify(event).length;
    if (batch.length < maxEvents && length < MAX_BATCH_LENGTH) continue;
    yield batch;
    batch = [];
    length = 0;
  }
  if (batch.length > 0) yield batch;
}
