import type { Zone } from "../state/preferences.js";

const STYLES = {
  day: { weekday: "long", day: "numeric", month: "long", year: "numeric" },
  date: { day: "numeric", month: "short", year: "numeric" },
  dayOfMonth: { day: "numeric", month: "short" },
  month: { month: "short", year: "numeric" },
  minute: { hour: "2-digit", minute: "2-digit" },
  second: { hour: "2-digit", minute: "2-digit", second: "2-digit" },
  dateAndMinute: { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" },
  dateAndSecond: {
    day: "numeric",
    month: "short",
    year: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    second: "2-digit",
  },
} satisfies Record<string, Intl.DateTimeFormatOptions>;

export type TimeStyle = keyof typeof STYLES;

const UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ["year", 365 * 86_400_000],
  ["month", 30 * 86_400_000],
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
];

/** The page is in English, so dates are too, in the order of the reader's own English where they have one. */
const LOCALE = globalThis.navigator?.languages.find((language) => /^en(-[A-Z]{2})?$/.test(language)) ?? "en-GB";

const formats = new Map<string, Intl.DateTimeFormat>();

function formatOf(style: TimeStyle, zone: Zone): Intl.DateTimeFormat {
  const key = `${style} ${zone}`;
  const timeZone = zone === "utc" ? "UTC" : undefined;
  const format = formats.get(key) ?? new Intl.DateTimeFormat(LOCALE, { ...STYLES[style], hourCycle: "h23", timeZone });
  formats.set(key, format);
  return format;
}

export function formatTime(time: string | number, style: TimeStyle, zone: Zone): string {
  return formatOf(style, zone).format(new Date(time));
}

/** Both ends, with what they share written once. */
export function formatSpan(from: number, to: number, zone: Zone): string {
  const clock = from % 60_000 === 0 && to % 60_000 === 0 ? "minute" : "second";
  const [firstDay, lastDay] = [from, to].map((time) => formatTime(time, "date", zone));
  const end = firstDay === lastDay ? "" : `${lastDay}, `;
  return `${firstDay}, ${formatTime(from, clock, zone)} – ${end}${formatTime(to, clock, zone)}`;
}

/** `3 hours ago`, `in 2 days`. */
export function formatDistance(time: string | number): string {
  const distance = new Date(time).getTime() - Date.now();
  const [unit, millis] = UNITS.find(([, length]) => Math.abs(distance) >= length) ?? [];
  if (!unit || !millis) return distance <= 0 ? "just now" : "in under a minute";
  return new Intl.RelativeTimeFormat(LOCALE).format(Math.round(distance / millis), unit);
}

/** `UTC`, or the browser's own name for its zone, such as `CET` or `GMT+1`. */
export function zoneName(zone: Zone, time: string | number = Date.now()): string {
  if (zone === "utc") return "UTC";
  const parts = new Intl.DateTimeFormat(LOCALE, { timeZoneName: "short" }).formatToParts(new Date(time));
  return parts.find(({ type }) => type === "timeZoneName")?.value ?? "local";
}

/** The value of a `datetime-local` input that shows this instant in `zone`. */
export function toInputValue(millis: number, zone: Zone): string {
  return new Date(millis + offsetOf(zone, millis)).toISOString().slice(0, 19);
}

/** How far the zone's clocks are ahead of UTC at that time. */
export function offsetOf(zone: Zone, millis: number): number {
  return zone === "utc" ? 0 : new Date(millis).getTimezoneOffset() * -60_000;
}

export function fromInputValue(value: string, zone: Zone): number {
  return new Date(zone === "utc" ? `${value}Z` : value).getTime();
}

/** RFC 3339, as short as it can be. */
export function toInstant(millis: number): string {
  return new Date(millis).toISOString().replace(".000", "");
}
