const DAY = 86_400;

/** Abbreviations that databases print and that mean one offset only, in hours. CST, IST and BST mean several. */
// biome-ignore format: a table
const ABBREVIATIONS: Record<string, number> = {
  Z: 0, UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, JST: 9, KST: 9,
  EST: -5, EDT: -4, MST: -7, MDT: -6, PST: -8, PDT: -7, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13,
};
const OFFSET = /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?$/i;

/** The moments, in seconds since 1970, at which a zone's clocks show a time: none or two where they are changed. */
export type Zone = (wallSeconds: number) => number[];

/** The seconds east of UTC for `+05:30`, `-08`, `GMT+0100` or `CET`. */
export function parseOffset(text: string): number | undefined {
  const hours = ABBREVIATIONS[text.toUpperCase()];
  if (hours !== undefined) return hours * 3600;
  const match = OFFSET.exec(text);
  if (!match || Number(match[2]) > 23) return undefined;
  return (match[1] === "-" ? -1 : 1) * (Number(match[2]) * 3600 + Number(match[3] ?? 0) * 60);
}

/** A zone by its IANA name or its offset. Gives undefined for an unknown one. */
export function findZone(name: string): Zone | undefined {
  // CET and its like are also the names of zones, which have summer time.
  const fixed = /\d$/.test(name) ? parseOffset(name) : undefined;
  if (fixed !== undefined) return (wall) => [wall - fixed];
  try {
    return namedZone(new Intl.DateTimeFormat("en", { timeZone: name, timeZoneName: "longOffset" }));
  } catch {
    return undefined;
  }
}

function namedZone(format: Intl.DateTimeFormat): Zone {
  const offsetAt = (seconds: number): number => parseOffset(format.format(seconds * 1000).replace(/.* /, "")) ?? 0;
  let cached = { day: Number.NaN, offsets: [0] };
  return (wall) => {
    const day = Math.floor(wall / DAY);
    if (day !== cached.day) {
      const beforeAndAfter = new Set([offsetAt((day - 1) * DAY), offsetAt((day + 2) * DAY)]);
      cached = { day, offsets: [...beforeAndAfter] };
    }
    const { offsets } = cached;
    const inForce = offsets.length === 1 ? offsets : offsets.filter((offset) => offsetAt(wall - offset) === offset);
    return inForce.map((offset) => wall - offset);
  };
}
