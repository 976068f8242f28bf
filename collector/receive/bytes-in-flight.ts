import { Refusal } from "./refusal.js";

const MIB = 2 ** 20;
const SMALL_REQUEST_BYTES = 2 * MIB;
/** What large requests may hold beyond the largest one, and then what only small ones may hold. */
const HEADROOM_BYTES = 16 * MIB;

/** One request's share of the bytes in flight. It throws a retryable `Refusal` where there is no room. */
export interface Claim {
  /** Checks for room without taking it, so that a client that announces much and sends nothing holds nothing. */
  expect(bytes: number): void;
  growTo(bytes: number): void;
  release(): void;
}

/** Bounds the request bodies in memory, over all senders and protocols. Large ones cannot crowd out small ones. */
export class BytesInFlight {
  private total = 0;

  constructor(private readonly maxRequestBytes: number) {}

  claim(): Claim {
    let held = 0;
    let released = false;
    const expect = (bytes: number): void => {
      if (this.total - held + bytes <= this.limitFor(bytes)) return;
      throw new Refusal("unavailable", "The collector is busy with other requests. Send this one again shortly.");
    };
    return {
      expect,
      growTo: (bytes) => {
        if (released) throw new Refusal("unavailable", "The request was given up.");
        if (bytes <= held) return;
        expect(bytes);
        this.total += bytes - held;
        held = bytes;
      },
      release: () => {
        this.total -= held;
        held = 0;
        released = true;
      },
    };
  }

  private limitFor(bytes: number): number {
    return this.maxRequestBytes + (bytes > SMALL_REQUEST_BYTES ? 1 : 2) * HEADROOM_BYTES;
  }
}
