import { Refusal } from "./refusal.js";

const WINDOW_MILLIS = 1000;

/** Counts each token's ingest requests, second by second, whichever protocol they come by. */
export class RateLimit {
  private readonly counts = new Map<string, number>();
  private windowEnd = 0;

  constructor(private readonly requestsPerSecond: number) {}

  /** Throws a retryable `Refusal` once the token has used up this second. */
  count(tokenId: string): void {
    const now = performance.now();
    if (now >= this.windowEnd) {
      this.counts.clear();
      this.windowEnd = now + WINDOW_MILLIS;
    }
    const count = (this.counts.get(tokenId) ?? 0) + 1;
    this.counts.set(tokenId, count);
    if (count <= this.requestsPerSecond) return;
    throw new Refusal(
      "throttled",
      `This token sent more than ${this.requestsPerSecond} requests in a second. ` +
        "Put more events in each request, or raise receivers.otlp.rate_limit.requests_per_second.",
    );
  }
}
