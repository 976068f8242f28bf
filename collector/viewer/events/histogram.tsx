import type { JSX } from "preact";
import type { Stats } from "../../query/stats.js";
import { useMedia } from "../parts/use-media.js";
import { useZone } from "../state/preferences.js";
import { search, useView } from "../state/view.js";
import { formatCount, formatShortCount } from "../text/numbers.js";
import { formatSpan, toInstant } from "../text/time.js";
import { roundCeiling, timeTicks } from "./axes.js";
import { type Selection, useSelection } from "./use-selection.js";

type Bucket = Stats["series"][number];

const percent = (share: number): string => `${share * 100}%`;

export function Histogram({ series, intervalMillis }: Pick<Stats, "series" | "intervalMillis">): JSX.Element {
  const zone = useZone();
  const hasPanel = useView().event !== undefined;
  const isNarrow = useMedia("(max-width: 700px)");
  const start = Date.parse(series[0]?.time ?? "");
  const startOf = (index: number): number => start + index * intervalMillis;
  const span = series.length * intervalMillis;
  const ceiling = roundCeiling(Math.max(...series.map(({ total }) => total)));
  // A label at the very end would stick out of the chart.
  const ticks = timeTicks(start, start + span * (isNarrow ? 0.95 : 0.98), isNarrow ? 4 : hasPanel ? 7 : 10, zone);

  const { selection, handlers } = useSelection(series.length, ({ first, last }) =>
    search({ since: toInstant(startOf(first)), until: toInstant(startOf(last + 1)), live: undefined }),
  );
  const { first, last } = selection ?? { first: 0, last: series.length - 1 };
  const spanText = formatSpan(startOf(first), startOf(last + 1), zone);
  const countsText = describeCounts(series.slice(first, last + 1));

  return (
    <div class="histogram">
      <div class="histogram-counts" aria-hidden="true">
        {[ceiling, ceiling / 2, 0].map((count) => (
          <span>{formatShortCount(count)}</span>
        ))}
      </div>
      <div
        class="histogram-plot"
        role="slider"
        tabIndex={0}
        aria-label="Events over time. The arrows move, Shift widens, Enter zooms."
        aria-valuemin={0}
        aria-valuemax={series.length - 1}
        aria-valuenow={last}
        aria-valuetext={`${spanText}: ${countsText}`}
        {...handlers}
      >
        {series.map((bucket) => (
          <Bar key={bucket.time} bucket={bucket} ceiling={ceiling} />
        ))}
        {selection && <Highlight selection={selection} count={series.length} title={spanText} text={countsText} />}
      </div>
      <div class="histogram-times" aria-hidden="true">
        {ticks.map(({ time, text }) => (
          <span style={{ left: percent((time - start) / span) }}>{text}</span>
        ))}
      </div>
    </div>
  );
}

/** Failures are lowest, where their heights can be compared. */
function Bar({ bucket: { total, successful, failed }, ceiling }: { bucket: Bucket; ceiling: number }): JSX.Element {
  const parts = Object.entries({ unknown: total - successful - failed, success: successful, failure: failed });
  return (
    <div class="bar">
      {parts.map(
        ([outcome, count]) => count > 0 && <div class={outcome} style={{ height: percent(count / ceiling) }} />,
      )}
    </div>
  );
}

interface HighlightProps {
  selection: Selection;
  count: number;
  title: string;
  text: string;
}

function Highlight({ selection: { first, last, isRange }, count, title, text }: HighlightProps): JSX.Element {
  const middle = (first + last + 1) / 2 / count;
  return (
    <>
      <div
        class={`highlight ${isRange ? "range" : ""}`}
        style={{ left: percent(first / count), width: percent((last + 1 - first) / count) }}
      />
      <div class="tooltip" style={{ left: percent(middle), translate: percent(-middle) }}>
        <strong>{title}</strong>
        {text}
      </div>
    </>
  );
}

function describeCounts(buckets: Bucket[]): string {
  const sum = (name: "total" | "successful" | "failed"): number => buckets.reduce((all, each) => all + each[name], 0);
  const unknown = sum("total") - sum("successful") - sum("failed");
  const known = `${formatCount(sum("successful"))} succeeded, ${formatCount(sum("failed"))} failed`;
  return unknown === 0 ? known : `${known}, ${formatCount(unknown)} unknown`;
}
