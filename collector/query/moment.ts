import { type Instant, instantFromMillis, parseTime } from "../../sdk/src/time.js";
import { parseDuration } from "../config/values.js";
import { fitsTimeColumn, toColumnTime } from "../store/column-time.js";

export const EXPECTED_MOMENT = "an RFC 3339 time, a date such as 2026-01-31 or an age such as 24h, from 1900 to 2261";

/** Reads a time, a date (its midnight in UTC), an age or `now`, and gives it as the column `time` prints it. */
export function parseMoment(text: string): string | undefined {
  const instant = toInstant(text);
  return instant && fitsTimeColumn(instant) ? toColumnTime(instant, 9) : undefined;
}

function toInstant(text: string): Instant | undefined {
  const ageMillis = text === "now" ? 0 : parseDuration(text);
  if (ageMillis !== undefined) return instantFromMillis(Date.now() - ageMillis);
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return parseTime(`${text}T00:00:00Z`);
  // The + of an offset arrives as a space where the caller did not escape it in the URL.
  return parseTime(text.replace(/ (\d\d:?\d\d)$/, "+$1"));
}

/** A time as any of the table's columns prints it. */
export function instantOf(columnTime: string): Instant {
  const seconds = Date.parse(`${columnTime.slice(0, 19)}Z`) / 1000;
  return [seconds, Number(columnTime.slice(20).padEnd(9, "0"))];
}
