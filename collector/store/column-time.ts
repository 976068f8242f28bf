import { formatTime, type Instant, instantFromMillis, parseTime } from "../../sdk/src/time.js";

/** The expiry of what is kept for ever: near the end of ClickHouse's DateTime. */
export const FOREVER = "2106-01-01 00:00:00";
const FOREVER_MILLIS = Date.parse(`${FOREVER}Z`);

/** What DateTime64(9) holds, to the whole year: 1900 to 2261. */
const EARLIEST_SECONDS = Date.UTC(1900, 0) / 1000;
const LATEST_SECONDS = Date.UTC(2262, 0) / 1000;

export function fitsTimeColumn([seconds]: Instant): boolean {
  return seconds >= EARLIEST_SECONDS && seconds < LATEST_SECONDS;
}

/** A moment as ClickHouse prints a column of that many decimals, in UTC. Such texts sort as their times do. */
export function toColumnTime(moment: Instant | number, decimals: 0 | 3 | 9): string {
  const time = formatTime(typeof moment === "number" ? instantFromMillis(moment) : moment);
  const fraction = decimals === 0 ? "" : `.${time.slice(20, -1).padEnd(9, "0").slice(0, decimals)}`;
  return `${time.slice(0, 10)} ${time.slice(11, 19)}${fraction}`;
}

const PLAIN_UTC = /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{1,9}Z$/;
let lastValidDay = "1970-01-01";

/** An RFC 3339 time as the column `time` holds it, or undefined where it is none or does not fit. */
export function parseColumnTime(text: string): string | undefined {
  // Nearly every time is in UTC, and on the same day as the one before it.
  if (text.startsWith(lastValidDay) && PLAIN_UTC.test(text)) {
    // `join` gives one flat string. A template would leave a tree of pieces for the garbage collector to move.
    return [lastValidDay, text.slice(11, -1).padEnd(18, "0")].join(" ");
  }
  const instant = parseTime(text);
  if (!instant || !fitsTimeColumn(instant)) return undefined;
  const time = toColumnTime(instant, 9);
  lastValidDay = time.slice(0, 10);
  return time;
}

/** A column's time as RFC 3339. */
export function fromColumnTime(text: string): string {
  const instant = parseTime(`${text}Z`);
  if (!instant) throw new Error(`ClickHouse returned "${text}" where a time was expected`);
  return formatTime(instant);
}

/** The `expires_at` of what is kept for so long from its receipt. It is rounded up, so nothing goes early. */
export function toExpiry(receivedAtMillis: number, keepMillis: number): string {
  const millis = Math.ceil((receivedAtMillis + keepMillis) / 1000) * 1000;
  return millis >= FOREVER_MILLIS ? FOREVER : toColumnTime(millis, 0);
}
