import { UserError } from "../errors.js";

const MAX_BUCKETS = 2000;
const MAX_AUTOMATIC_BUCKETS = 100;

const MINUTE = 60;
export const HOUR = 3600;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;

/** In seconds. The last one covers every time that can be stored. */
const WIDTHS = [
  ...[1, 5, 15, 30],
  ...[1, 5, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 7, 28, 91, 364, 1820].map((days) => days * DAY),
];

/** Equal spans of time. `start` and `width` are seconds. */
export interface Buckets {
  start: number;
  width: number;
  count: number;
}

/** The buckets that cover the seconds `first` to `last`: of the width asked for, else of a width that suits a chart. */
export function chooseBuckets(first: number, last: number, width?: number): Buckets {
  const fitting = (most: number): Buckets =>
    cover(first, last, WIDTHS.find((candidate) => cover(first, last, candidate).count <= most) ?? WEEK);
  if (width === undefined) return fitting(MAX_AUTOMATIC_BUCKETS);

  const buckets = cover(first, last, width);
  if (buckets.count <= MAX_BUCKETS) return buckets;
  throw new UserError(
    `The parameter interval makes ${buckets.count} buckets, and the most is ${MAX_BUCKETS}. ` +
      `Narrow the range with since and until, or use an interval such as ${describeWidth(fitting(MAX_BUCKETS).width)}.`,
  );
}

export function describeWidth(seconds: number): string {
  if (seconds % DAY === 0) return `${seconds / DAY}d`;
  if (seconds % HOUR === 0) return `${seconds / HOUR}h`;
  return seconds % MINUTE === 0 ? `${seconds / MINUTE}m` : `${seconds}s`;
}

function cover(first: number, last: number, width: number): Buckets {
  // 1970 began on a Thursday, and weeks begin on Mondays.
  const origin = width % WEEK === 0 ? 4 * DAY : 0;
  const start = origin + Math.floor((first - origin) / width) * width;
  return { start, width, count: Math.floor((last - start) / width) + 1 };
}
