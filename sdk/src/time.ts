/** A moment as whole seconds since 1970 and the nanoseconds after them: OpenTelemetry's `HrTime`. */
export type Instant = [seconds: number, nanos: number];

/** A longer timer fires at once. */
export const LONGEST_TIMER_MILLIS = 2 ** 31 - 1;

const RFC_3339 = /^(\d{4})-(\d\d)-(\d\d)[Tt ](\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:[Zz]|([+-])(\d\d):?(\d\d))$/;

/** Reads an RFC 3339 time with any offset. Gives undefined for anything else, 30 February included. */
export function parseTime(text: string): Instant | undefined {
  const match = RFC_3339.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second, fraction = "", sign, offsetHours = "0", offsetMinutes = "0"] = match;

  const date = new Date(0);
  date.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  if (date.getUTCMonth() !== Number(month) - 1) return undefined;
  // A second of 60 is a leap second (RFC 3339, section 5.7).
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 60) return undefined;
  if (Number(offsetHours) > 23 || Number(offsetMinutes) > 59) return undefined;

  const offset = (sign === "-" ? -1 : 1) * (Number(offsetHours) * 3600 + Number(offsetMinutes) * 60);
  const seconds = date.getTime() / 1000 + Number(hour) * 3600 + Number(minute) * 60 + Number(second) - offset;
  return [seconds, Number(fraction.slice(0, 9).padEnd(9, "0"))];
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, "0"));

let lastMinute = Number.NaN;
let lastPrefix = "";

/** Writes RFC 3339 in UTC, with the fewest of 3, 6 or 9 decimals that lose nothing. */
export function formatTime([seconds, nanos]: Instant): string {
  // Neighbouring events mostly share their minute, and `toISOString` is slow.
  const minute = Math.floor(seconds / 60);
  if (minute !== lastMinute) {
    lastPrefix = new Date(minute * 60_000).toISOString().slice(0, -7);
    lastMinute = minute;
  }
  const decimals = nanos % 1e6 === 0 ? 3 : nanos % 1e3 === 0 ? 6 : 9;
  return `${lastPrefix}${TWO_DIGITS[seconds - minute * 60]}.${String(nanos + 1e9).slice(1, 1 + decimals)}Z`;
}

export function instantFromMillis(millis: number): Instant {
  const seconds = Math.floor(millis / 1000);
  return [seconds, Math.floor(millis - seconds * 1000) * 1e6];
}
