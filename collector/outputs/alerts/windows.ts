export interface Limits {
  threshold: number;
  windowMillis: number;
  cooldownMillis: number;
}

/** What is known of one key. All times are milliseconds since 1970. */
interface Tally {
  /** The times of its latest events that no alert has covered, in order of arrival. */
  times: number[];
  /** When the event that last fired was received. */
  firedAt?: number;
  /** How often it would have fired since then. */
  suppressed: number;
  touchedAt: number;
}

export interface Sighting {
  key: string;
  time: number;
  receivedAt: number;
}

const MAX_KEYS = 20_000;
const MAX_TIMES = 200_000;
/** Events arrive out of order, so a key keeps this many times beyond its threshold, and waits this long for late ones. */
const SPARE_TIMES = 50;
const LATE_MILLIS = 3_600_000;

/** Counts events by key in a sliding window, in bounded memory. */
export class Windows {
  /** The key that was touched longest ago comes first. */
  private readonly tallies: Map<string, Tally>;
  private pending = new Map<string, Tally>();

  constructor(
    private readonly limits: Limits,
    saved: [string, Tally][] = [],
  ) {
    this.tallies = new Map(saved);
  }

  /** Gives a value where this event fires. What it changes counts for later calls, and lasts once `keep` is called. */
  add({ key, time, receivedAt }: Sighting): { suppressed: number } | undefined {
    const { threshold, windowMillis, cooldownMillis } = this.limits;
    const tally = this.pending.get(key) ??
      structuredClone(this.tallies.get(key)) ?? { times: [], suppressed: 0, touchedAt: 0 };
    this.pending.set(key, tally);
    tally.touchedAt = Date.now();
    tally.times.push(time);
    if (tally.times.length > threshold + SPARE_TIMES) tally.times.shift();

    const start = findFullWindow(tally.times, time, this.limits);
    if (start === undefined) return undefined;
    const { firedAt = Number.NEGATIVE_INFINITY, suppressed } = tally;
    if (Math.abs(receivedAt - firedAt) < cooldownMillis) {
      tally.suppressed++;
      return undefined;
    }
    tally.times = tally.times.filter((other) => threshold > 1 && (other < start || other > start + windowMillis));
    tally.firedAt = receivedAt;
    tally.suppressed = 0;
    return { suppressed };
  }

  /** Makes the additions last. Gives the number of keys that were forgotten early, for lack of room. */
  keep(): number {
    for (const [key, tally] of this.pending) {
      this.tallies.delete(key);
      this.tallies.set(key, tally);
    }
    this.discard();
    return this.evict();
  }

  /** Takes back the additions since the last `keep`. */
  discard(): void {
    this.pending = new Map();
  }

  toJSON(): [string, Tally][] {
    return [...this.tallies];
  }

  private evict(): number {
    const idleBefore = Date.now() - Math.max(this.limits.windowMillis, this.limits.cooldownMillis) - LATE_MILLIS;
    const liveSince = idleBefore + LATE_MILLIS;
    let times = 0;
    for (const tally of this.tallies.values()) times += tally.times.length;
    let early = 0;
    for (const [key, tally] of this.tallies) {
      if (tally.touchedAt >= idleBefore && this.tallies.size <= MAX_KEYS && times <= MAX_TIMES) break;
      if (tally.touchedAt >= liveSince) early++;
      times -= tally.times.length;
      this.tallies.delete(key);
    }
    return early;
  }
}

/** The start of a window that holds `time` and as many of `times` as the threshold. */
function findFullWindow(times: number[], time: number, { threshold, windowMillis }: Limits): number | undefined {
  if (times.length < threshold) return undefined;
  const near = times.filter((other) => Math.abs(other - time) <= windowMillis).sort((one, other) => one - other);
  return near.find(
    (start, index) => start <= time && (near[index + threshold - 1] ?? Infinity) - start <= windowMillis,
  );
}
