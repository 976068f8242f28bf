import { LONGEST_TIMER_MILLIS } from "../time.js";
import type { Segment } from "./queue.js";

/** When to stop waiting for the queue to drain. */
export interface Patience {
  /** In all. Default: no limit. */
  timeoutMillis?: number;
  /** Since the last answer from the collector. */
  idleMillis: number;
  /** Stop at the first failed attempt, if all is safe on disk. */
  endsOnFailure?: boolean;
}

interface Wait {
  segment: Segment;
  endsOnFailure: boolean | undefined;
  renew(): void;
  end(isDrained: boolean): void;
}

/** The flushes in progress. Their timers are what keeps the process alive while it is asked to wait. */
export class Waits {
  readonly #waits = new Set<Wait>();

  get isAnyoneWaiting(): boolean {
    return this.#waits.size > 0;
  }

  /** Resolves with true once the segment is sent, and with false when patience ends. */
  until(segment: Segment, { timeoutMillis = Infinity, idleMillis, endsOnFailure }: Patience): Promise<boolean> {
    const deadline = performance.now() + timeoutMillis;
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const wait: Wait = {
        segment,
        endsOnFailure,
        renew: () => {
          clearTimeout(timer);
          const millis = Math.min(idleMillis, deadline - performance.now(), LONGEST_TIMER_MILLIS);
          timer = setTimeout(() => wait.end(false), Math.max(millis, 0));
        },
        end: (isDrained) => {
          clearTimeout(timer);
          this.#waits.delete(wait);
          resolve(isDrained);
        },
      };
      this.#waits.add(wait);
      wait.renew();
    });
  }

  noteAttempt(hasWorked: boolean): void {
    for (const wait of this.#waits) {
      if (hasWorked) wait.renew();
      else if (wait.endsOnFailure) wait.end(false);
    }
  }

  noteSent(segment: Segment): void {
    for (const wait of this.#waits) {
      if (wait.segment === segment) wait.end(true);
    }
  }

  endAll(): void {
    for (const wait of this.#waits) wait.end(false);
  }
}
