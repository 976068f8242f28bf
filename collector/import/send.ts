import { setTimeout as sleep } from "node:timers/promises";
import type { Place } from "./read/row.js";

/** What `POST /api/v1/events` says of a batch. */
export interface Answer {
  stored: number;
  repeated: number;
  rejected: { index: number; code: string; reason: string }[];
}

/** The answer, or that the same body may work later, or that a smaller one may. */
export type Reply = Answer | { error: Error; retryAfterSeconds?: number } | "too large";

export interface SenderOptions {
  post(body: string): Promise<Reply>;
  onAnswer(answer: Answer, places: Place[]): void;
  onWait(error: Error): void;
  /** How long one batch is tried again. */
  patienceSeconds: number;
}

interface Outgoing {
  place: Place;
  json: string;
}

const BATCH_EVENTS = 2500;
const BATCH_LENGTH = 4 * 1024 * 1024;
const MAX_PAUSE_SECONDS = 5;
const ONE_TOO_LARGE: Answer = {
  stored: 0,
  repeated: 0,
  rejected: [{ index: 0, code: "invalid", reason: "The collector, or a proxy before it, finds it too large." }],
};

/** Sends events in order. One batch is on its way while the next is filled, and no more is held. */
export class Sender {
  private batch: Outgoing[] = [];
  private length = 0;
  private sending: Promise<void> = Promise.resolve();

  constructor(private readonly options: SenderOptions) {}

  async add(place: Place, json: string): Promise<void> {
    this.batch.push({ place, json });
    this.length += json.length;
    if (this.batch.length >= BATCH_EVENTS || this.length >= BATCH_LENGTH) await this.dispatch();
  }

  async flush(): Promise<void> {
    await this.dispatch();
    await this.sending;
  }

  private async dispatch(): Promise<void> {
    await this.sending;
    if (this.batch.length === 0) return;
    this.sending = this.send(this.batch);
    // A failure is thrown by the next call, which awaits it.
    this.sending.catch(() => {});
    this.batch = [];
    this.length = 0;
  }

  /** A proxy may have a lower limit than the collector, so a batch that is too large is halved. */
  private async send(batch: Outgoing[]): Promise<void> {
    const reply = await this.postPatiently(`[${batch.map(({ json }) => json).join(",")}]`);
    if (reply === "too large" && batch.length > 1) {
      const half = Math.ceil(batch.length / 2);
      await this.send(batch.slice(0, half));
      return this.send(batch.slice(half));
    }
    const places = batch.map(({ place }) => place);
    this.options.onAnswer(reply === "too large" ? ONE_TOO_LARGE : reply, places);
  }

  /** Every event has an id, so sending a batch again is safe whatever became of it. */
  private async postPatiently(body: string): Promise<Answer | "too large"> {
    const deadline = performance.now() + this.options.patienceSeconds * 1000;
    for (let attempt = 0; ; attempt++) {
      const reply = await this.options.post(body);
      if (reply === "too large" || !("error" in reply)) return reply;
      const pauseMillis = 1000 * (reply.retryAfterSeconds ?? Math.min(0.25 * 2 ** attempt, MAX_PAUSE_SECONDS));
      if (performance.now() + pauseMillis > deadline) throw reply.error;
      if (attempt === 0) this.options.onWait(reply.error);
      await sleep(pauseMillis);
    }
  }
}
