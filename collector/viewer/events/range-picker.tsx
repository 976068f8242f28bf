import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Icon } from "../parts/icon.js";
import { Popover } from "../parts/popover.js";
import { ErrorNote } from "../parts/states.js";
import { useZone, type Zone } from "../state/preferences.js";
import { search, useView, type View } from "../state/view.js";
import { formatSpan, formatTime, fromInputValue, toInputValue, toInstant, zoneName } from "../text/time.js";

/** By the API's `since`. */
const PRESETS = new Map([
  ["15m", "Last 15 minutes"],
  ["1h", "Last hour"],
  ["24h", "Last 24 hours"],
  ["7d", "Last 7 days"],
  ["30d", "Last 30 days"],
  ["90d", "Last 90 days"],
  [undefined, "All time"],
]);

export function RangePicker(): JSX.Element {
  const view = useView();
  const zone = useZone();
  const button = (
    <>
      <Icon name="clock" />
      <span class="unseen">Time range: </span>
      <span class="cut">{describeRange(view, zone)}</span>
      <Icon name="down" />
    </>
  );
  return (
    <Popover button={button} class="range">
      {(close) => {
        const choose = (since?: string, until?: string): void => {
          search({ since, until, ...(until && { live: undefined }) });
          close();
        };
        return (
          <div class="menu">
            {[...PRESETS].map(([since, text]) => (
              <button type="button" class="menu-item" onClick={() => choose(since)}>
                {text}
                {since === view.since && !view.until && <Icon name="check" />}
              </button>
            ))}
            <CustomRange view={view} zone={zone} onChoose={choose} />
          </div>
        );
      }}
    </Popover>
  );
}

interface CustomProps {
  view: View;
  zone: Zone;
  onChoose(since?: string, until?: string): void;
}

function CustomRange({ view, zone, onChoose }: CustomProps): JSX.Element {
  const [error, setError] = useState<Error>();
  const submit = (event: Event): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    const [since, until] = ["since", "until"].map((name) => {
      const value = String(form.get(name));
      return value === "" ? undefined : toInstant(fromInputValue(value, zone));
    });
    if (since && until && since >= until) setError(new Error("The start must be before the end."));
    else onChoose(since, until);
  };
  const field = (name: "since" | "until", label: string): JSX.Element => {
    const millis = toMillis(view[name]);
    const value = millis === undefined ? "" : toInputValue(millis, zone);
    return (
      <label class="field">
        {label} ({zoneName(zone)})
        <input
          type="datetime-local"
          name={name}
          step="1"
          min="1900-01-02T00:00"
          max="2261-01-01T00:00"
          defaultValue={value}
        />
      </label>
    );
  };
  return (
    <form class="menu-section stack" onSubmit={submit}>
      {field("since", "From")}
      {field("until", "Until")}
      <ErrorNote error={error} />
      <button type="submit" class="button">
        Apply
      </button>
    </form>
  );
}

function describeRange({ since, until }: View, zone: Zone): string {
  const [from, to] = [toMillis(since), toMillis(until)];
  if (from !== undefined && to !== undefined) return formatSpan(from, to, zone);
  const start = from === undefined ? since && `${since} ago` : formatTime(from, "dateAndMinute", zone);
  const end = to === undefined ? until && `${until} ago` : formatTime(to, "dateAndMinute", zone);
  if (!end) return PRESETS.get(since) ?? `Since ${start}`;
  return start ? `${start} – ${end}` : `Before ${end}`;
}

/** Nothing for an age such as `24h`. */
function toMillis(moment: string | undefined): number | undefined {
  const millis = moment && /^\d{4}-/.test(moment) ? Date.parse(moment) : Number.NaN;
  return Number.isNaN(millis) ? undefined : millis;
}
