import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Principal } from "../../auth/principal.js";
import type { EventPage } from "../../query/events.js";
import type { Stats } from "../../query/stats.js";
import { useRefresh } from "../api/use-refresh.js";
import { useResource } from "../api/use-resource.js";
import { Panel } from "../panel/panel.js";
import { Blank, ErrorNote } from "../parts/states.js";
import { useShortcuts } from "../parts/use-shortcuts.js";
import { search, useView } from "../state/view.js";
import { EventList } from "./event-list.js";
import { ExportMenu } from "./export-menu.js";
import { Facets, LISTED_FACETS } from "./facets.js";
import { FirstEvent } from "./first-event.js";
import { isOwn } from "./identity.js";
import { Overview } from "./overview.js";
import { RangePicker } from "./range-picker.js";
import { SearchBox } from "./search-box.js";
import { useLive } from "./use-live.js";

const STATS_GAP_MILLIS = 3000;

export function EventsPage({ me }: { me: Principal }): JSX.Element {
  const view = useView();
  const { filter, since, until, cursor } = view;
  const query = { filter, since, until };
  const page = useResource<EventPage>("events", { ...query, cursor });
  const stats = useResource<Stats>("stats", { ...query, top: LISTED_FACETS, names: true });
  const [exportError, setExportError] = useState<Error>();

  const isLive = view.live !== undefined && cursor === undefined && until === undefined;
  const live = useLive(isLive, filter);
  useRefresh(page, live.version);
  useRefresh(stats, live.version, STATS_GAP_MILLIS);

  const reload = (): void => {
    page.reload();
    stats.reload();
  };
  const toggleLive = (): void => search(isLive ? { live: undefined } : { live: "1", until: undefined });
  useShortcuts({ l: toggleLive, r: reload });

  const mistake = page.error?.position === undefined ? undefined : page.error;
  const mayBeEmpty = !filter && !since && !until && !cursor && page.data?.events.every(isOwn);

  return (
    <div class={`events-page ${view.event ? "with-panel" : ""}`}>
      <div class="events-main">
        <h1 class="unseen">Events</h1>
        <div class="toolbar">
          <SearchBox filter={filter} mistake={mistake} onRepeat={reload} />
          <RangePicker />
          <button type="button" class="button" aria-pressed={isLive} onClick={toggleLive}>
            <span class={`dot ${isLive && live.isConnected ? "on" : ""}`} />
            {isLive && !live.isConnected && !live.refusal ? "Connecting…" : "Live"}
          </button>
          <ExportMenu query={query} total={stats.isStale ? undefined : stats.data?.total} onError={setExportError} />
        </div>
        <ErrorNote error={mistake ? explain(mistake) : (exportError ?? live.refusal)} />
        {mayBeEmpty && <FirstEvent me={me} onArrival={reload} />}
        {mistake ? (
          <Blank icon="search" title="This search cannot be read" />
        ) : (
          <>
            {!page.error && <Overview stats={stats} />}
            <div class="results">
              <EventList page={page} isLive={isLive} showsTenant={me.tenant === undefined} retry={reload} />
              {!page.error && <Facets stats={stats} />}
            </div>
          </>
        )}
      </div>
      {view.event && <Panel listed={page.data?.events ?? []} />}
    </div>
  );
}

/** The API names the parameter, which to a reader here is just the search box. */
function explain({ message }: Error): Error {
  const text = message.replace(/^Invalid parameter filter: /, "");
  return new Error(text.charAt(0).toUpperCase() + text.slice(1));
}
