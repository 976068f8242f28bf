import type { Zone } from "../state/preferences.js";
import { formatTime, offsetOf } from "../text/time.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const MONTH = 30 * DAY;

const STEPS = [
  ...[1, 2, 5, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 4, 7, 14].map((count) => count * DAY),
];
const MONTH_STEPS = [1, 3, 6, 12, 24, 60, 120, 600];

export interface Tick {
  time: number;
  text: string;
}

/** At most about `most` round times within the span, by the zone's clock. */
export function timeTicks(from: number, to: number, most: number, zone: Zone): Tick[] {
  const least = (to - from) / most;
  const step = STEPS.find((candidate) => candidate >= least);
  const months = MONTH_STEPS.find((candidate) => candidate * MONTH >= least) ?? 1200;
  const [first, last] = [from + offsetOf(zone, from), to + offsetOf(zone, to)];
  // These are clock readings, written as if they were UTC.
  const readings = step ? multiples(first, last, step) : monthStarts(first, last, months);
  return readings.map((reading) => {
    const clock = step && step < MINUTE ? "second" : "minute";
    const style = step === undefined ? "month" : reading % DAY === 0 ? "dayOfMonth" : clock;
    return { time: reading - offsetOf(zone, reading), text: formatTime(reading, style, "utc") };
  });
}

/** A round, even number for the top of the chart, so that its half is whole too. */
export function roundCeiling(highest: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(highest, 1)));
  const candidates = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map((factor) => Math.round(factor * power));
  return candidates.find((candidate) => candidate >= highest && candidate % 2 === 0) ?? highest;
}

function multiples(first: number, last: number, step: number): number[] {
  const found: number[] = [];
  for (let value = Math.ceil(first / step) * step; value <= last; value += step) found.push(value);
  return found;
}

function monthStarts(first: number, last: number, step: number): number[] {
  const monthOf = (time: number): number => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth();
  return multiples(monthOf(first - 1) + 1, monthOf(last), step).map((month) =>
    Date.UTC(Math.floor(month / 12), month % 12),
  );
}
