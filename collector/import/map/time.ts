import { type Instant, instantFromMillis, parseTime } from "../../../sdk/src/time.js";
import { ImportProblem, type Notify } from "../problem.js";
import { type DateOrder, readDate } from "./calendar.js";
import { parseOffset, type Zone } from "./zone.js";

export interface TimeOptions {
  dateOrder?: DateOrder;
  /** The zone of times that state none. Default: UTC. */
  timezone?: Zone;
}

const MAX_TIME_LENGTH = 100;
const NUMBER = /^(\d+)(?:[.,](\d+))?$/;
/** `09:15`, `9:15:00 PM`, `09:15:00,123`, and Oracle's `09.15.00.000000 AM`, after the date. */
const CLOCK = /(?:[ :_]|(?<=\d)T)(\d\d?)([:.])(\d\d)(?:\2(\d\d)(?:[.,:](\d+))?)?(?!\d) ?(?:([ap])\.?m\b\.?)?/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const COMPACT = /^((?:19|20)\d{6})[T_ -]?(\d\d)(\d\d)(\d\d)(?!\d)/;
/** How many of an epoch number's digits stand below the second, by its length. That covers 2001 to 2286. */
const FRACTION_DIGITS: Record<number, number> = { 9: 0, 10: 0, 13: 3, 16: 6, 19: 9 };
const SERIAL_OF_1970 = 25_569;

/** Reads a time as programs, databases and spreadsheets write it. Throws where it cannot be sure. */
export function readTime(text: string, options: TimeOptions, notify: Notify): Instant {
  try {
    const instant =
      parseTime(text) ?? (text.length > MAX_TIME_LENGTH ? undefined : readSpelling(text, options, notify));
    if (instant) return instant;
    throw new ImportProblem("is not a date and time that is known here. Write it like 2024-03-01T09:15:00Z.");
  } catch (error) {
    if (!(error instanceof ImportProblem)) throw error;
    throw new ImportProblem(`the time "${text.slice(0, MAX_TIME_LENGTH)}" ${error.message}`);
  }
}

function readSpelling(written: string, options: TimeOptions, notify: Notify): Instant | undefined {
  const text = written
    .normalize("NFKC")
    .replace(/\s+/g, " ")
    .replace(/^\/Date\((\d+)(?:[+-]\d{4})?\)\/$/, "$1")
    .replace(WEEKDAY, "")
    .replace(COMPACT, "$1 $2:$3:$4");
  if (/^\d[.,]\d+e\+?\d+$/i.test(text)) {
    throw new ImportProblem("has been rounded by a spreadsheet. Import the file as it was before it was opened.");
  }
  const [, whole, fraction = ""] = NUMBER.exec(text) ?? [];
  if (whole === undefined || whole.length === 8) return readWritten(text, options, notify);
  if (whole.length !== 5) return readEpoch(whole, fraction);
  notify("Numbers such as 45352.5 are read as a spreadsheet's days, counted from 1900.");
  return inZone(readSerial(whole, fraction), options, notify);
}

function readEpoch(whole: string, fraction: string): Instant | undefined {
  const below = FRACTION_DIGITS[whole.length];
  if (below === undefined) return undefined;
  const split = whole.length - below;
  return [Number(whole.slice(0, split)), Number(`${whole.slice(split)}${fraction}`.slice(0, 9).padEnd(9, "0"))];
}

/** Fewer than eight decimals of a day cannot tell milliseconds. */
function readSerial(whole: string, fraction: string): Instant {
  const step = fraction.length < 8 ? 1000 : 1;
  const millis = (Number(`${whole}.${fraction}`) - SERIAL_OF_1970) * 86_400_000;
  return instantFromMillis(Math.round(millis / step) * step);
}

function readWritten(text: string, options: TimeOptions, notify: Notify): Instant | undefined {
  const clock = CLOCK.exec(text);
  const after = clock ? text.slice(clock.index + clock[0].length) : "";
  // `date`, C's `ctime` and PostgreSQL's own style put the year after the clock.
  const [lateYear = ""] = / \d{4}\b/.exec(` ${after}`) ?? [];
  const date = readDate(text.slice(0, clock?.index) + lateYear, options.dateOrder);
  const wall = date && parseTime(`${date}T${clock ? timeOfDay(clock) : "00:00:00"}Z`);
  if (!wall) return undefined;

  const zone = ` ${after}`.replace(lateYear, "").trim();
  if (zone === "") return inZone(wall, options, notify);
  // Go and JavaScript follow the offset with the zone's name, and Java with its id in brackets.
  const offset = parseOffset(zone.replace(/(?<=\d)(?: [A-Za-z(+-].*|\[.*\])$/, ""));
  if (offset !== undefined) return [wall[0] - offset, wall[1]];
  if (!/^[A-Z]{2,5}$/.test(zone)) return undefined;
  if (options.timezone) return inZone(wall, options, notify);
  throw new ImportProblem(`is ambiguous: ${zone} is not the name of one zone. Pass --timezone, such as Asia/Kolkata.`);
}

function timeOfDay([, hour, , minute, second = "00", fraction = "0", half]: RegExpExecArray): string {
  const hours = half && Number(hour) <= 12 ? (Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : hour;
  return `${String(hours).padStart(2, "0")}:${minute}:${second}.${fraction}`;
}

function inZone([wall, nanos]: Instant, { timezone }: TimeOptions, notify: Notify): Instant {
  if (!timezone) {
    notify("Times without a zone are read as UTC. For local times pass --timezone, such as Europe/Berlin.");
    return [wall, nanos];
  }
  const [seconds, other] = timezone(wall);
  if (seconds === undefined) {
    throw new ImportProblem("never came in that zone: the clocks skipped it. Check --timezone.");
  }
  if (other !== undefined) {
    throw new ImportProblem("is ambiguous: the clocks went back, so it came twice. Add its offset.");
  }
  return [seconds, nanos];
}
