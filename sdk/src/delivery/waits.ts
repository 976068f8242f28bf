import type { Segment } from "./queue.js";

/** When to stop waiting for the queue to drain. */
export interface Patience {
  /** In all. Default: no limit. */
  timeoutMillis?: number;
  /** Since the last answer from the collector. */
  idleMillis: number;
  /** Stop at the first failed attempt. */
  endsOnFailure?: boolean;
}

interface Wait {
  segment: Segment;
  endsOnFailure: boolean | undefined;
  renew(): void;
  end(isDrained: boolean): void;
}

const LONGEST_TIMER_MILLIS = 2 ** 31 - 1;

/** The flushes in progress. Their timers are what keeps the process alive while it is asked to wait. */
export class Waits {
  readonly #waits = new Set<Wait>();

  get isAnyoneWaiting(): boolean {
    return this.#waits.size > 0;
  }

  /** Resolves with true once the segment is sent, and with false when patience ends. */
  until(segment: Segment, { timeoutMillis = Infinity, idleMillis, endsOnFailure }: Patience): Promise<boolean> {
    const deadline = Date.now() + timeoutMillis;
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const wait: Wait = {
        segment,
        endsOnFailure,
        renew: () => {
          clearTimeout(timer);
          const millis = Math.min(idleMillis, deadline - Date.now(), LONGEST_TIMER_MILLIS);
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
