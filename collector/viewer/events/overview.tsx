import type { JSX } from "preact";
import type { Stats } from "../../query/stats.js";
import type { Resource } from "../api/use-resource.js";
import { Link } from "../parts/link.js";
import { Loaded } from "../parts/states.js";
import { hrefWith, useView } from "../state/view.js";
import { hasTerm, term, toggleTerm } from "../text/filter-terms.js";
import { formatCount, formatPercentage } from "../text/numbers.js";
import { Histogram } from "./histogram.js";

export function Overview({ stats }: { stats: Resource<Stats> }): JSX.Element | null {
  if (stats.data?.total === 0) return null;
  return (
    <section class="card overview" aria-label="Totals">
      <Loaded resource={stats} what="the totals" rows={3}>
        {(data) => (
          <>
            <Totals {...data} />
            <Histogram series={data.series} intervalMillis={data.intervalMillis} />
          </>
        )}
      </Loaded>
    </section>
  );
}

function Totals({ total, successful, failed }: Stats): JSX.Element {
  const { until } = useView();
  const unknown = total - successful - failed;
  return (
    <div class="totals">
      <p class="total">
        <strong>{formatCount(total)}</strong> {total === 1 ? "event" : "events"}
      </p>
      <OutcomeTotal outcome="success" count={successful} text="succeeded" />
      <OutcomeTotal outcome="failure" count={failed} text="failed" />
      {unknown > 0 && <OutcomeTotal outcome="unknown" count={unknown} text="unknown" />}
      <p class="total">
        <strong>{formatPercentage((successful / total) * 100)}</strong> success rate
      </p>
      {until ? (
        <Link class="totals-end" href={hrefWith({ since: undefined, until: undefined, cursor: undefined })}>
          Show all time
        </Link>
      ) : (
        <p class="totals-end hint">Drag to zoom</p>
      )}
    </div>
  );
}

function OutcomeTotal({ outcome, count, text }: { outcome: string; count: number; text: string }): JSX.Element {
  const { filter } = useView();
  const own = term("outcome", outcome);
  const href = hrefWith({ filter: toggleTerm(filter, own), cursor: undefined });
  return (
    <Link class="total" href={href} aria-current={hasTerm(filter, own)}>
      <span class={`swatch ${outcome}`} />
      <strong>{formatCount(count)}</strong> {text}
    </Link>
  );
}
