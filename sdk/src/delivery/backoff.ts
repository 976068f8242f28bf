const FIRST_MILLIS = 200;
const LONGEST_MILLIS = 15_000;
/** While a commit or a flush waits, the collector's return must be noticed soon. */
const LONGEST_URGENT_MILLIS = 1000;
const LONGEST_REQUESTED_MILLIS = 300_000;

/** The pauses between attempts. They never keep the process alive. */
export class Backoff {
  #failures = 0;
  #shorten: (() => void) | undefined;
  #cancel: (() => void) | undefined;

  reset(): void {
    this.#failures = 0;
  }

  /** Waits twice as long as last time, with jitter, and never less than the collector asked for. */
  pause(isUrgent: boolean, requestedMillis = 0): Promise<void> {
    const startedAt = performance.now();
    const jitter = 0.5 + Math.random() / 2;
    const grown = FIRST_MILLIS * 2 ** this.#failures++;
    const least = Math.min(requestedMillis, LONGEST_REQUESTED_MILLIS) * (0.5 + jitter);
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const wait = (longest: number): void => {
        clearTimeout(timer);
        const millis = Math.max(least, Math.min(grown, longest) * jitter);
        timer = setTimeout(() => this.cancel(), Math.max(0, startedAt + millis - performance.now()));
        timer.unref?.();
      };
      this.#shorten = () => wait(LONGEST_URGENT_MILLIS);
      this.#cancel = () => {
        clearTimeout(timer);
        resolve();
      };
      wait(isUrgent ? LONGEST_URGENT_MILLIS : LONGEST_MILLIS);
    });
  }

  /** Someone has begun to wait. */
  shorten(): void {
    this.#shorten?.();
    this.#shorten = undefined;
  }

  cancel(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#shorten = undefined;
  }
}
