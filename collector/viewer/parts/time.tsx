import type { JSX } from "preact";
import { useZone } from "../state/preferences.js";
import { formatDistance, formatTime, type TimeStyle, zoneName } from "../text/time.js";

export function Time({ value, as = "dateAndMinute" }: { value: string; as?: TimeStyle }): JSX.Element {
  return (
    <time dateTime={value} title={value}>
      {formatTime(value, as, useZone())}
    </time>
  );
}

/** To the second, with its zone and how long ago it was. */
export function FullTime({ value }: { value: string }): JSX.Element {
  return (
    <span>
      <Time value={value} as="dateAndSecond" /> {zoneName(useZone(), value)}{" "}
      <span class="muted">· {formatDistance(value)}</span>
    </span>
  );
}
