import type { JSX } from "preact";
import type { StoredEvent } from "../../../sdk/src/event.js";
import type { EventPage } from "../../query/events.js";
import type { Resource } from "../api/use-resource.js";
import { Link } from "../parts/link.js";
import { Pager, turnTo } from "../parts/pager.js";
import { Blank, Loaded } from "../parts/states.js";
import { useShortcuts } from "../parts/use-shortcuts.js";
import { useZone, type Zone } from "../state/preferences.js";
import { hrefWith, useView } from "../state/view.js";
import { formatTime, zoneName } from "../text/time.js";
import { EventRow } from "./event-row.js";
import { keyOf } from "./identity.js";

interface Props {
  page: Resource<EventPage>;
  isLive: boolean;
  showsTenant: boolean;
  retry(): void;
}

export function EventList({ page, isLive, showsTenant, retry }: Props): JSX.Element {
  const { cursor, event: openEvent } = useView();
  const zone = useZone();
  const { prevCursor, nextCursor } = page.data ?? {};
  useShortcuts({
    n: () => turnTo(nextCursor),
    p: () => turnTo(prevCursor),
    ...(!openEvent && { j: () => focusRow(1), k: () => focusRow(-1) }),
  });

  return (
    <section class="card event-list" aria-label="Events" data-paged>
      <Loaded resource={{ ...page, reload: retry }} what="the events" rows={12}>
        {({ events }) => {
          if (events.length === 0) return <NoEvents isLive={isLive} />;
          const hasTenants = showsTenant && events.some(({ tenant }) => tenant !== undefined);
          return (
            <>
              {[...groupByDay(events, zone)].map(([day, ofDay]) => (
                <div key={day}>
                  <h2 class="day">
                    {day} <span>{zoneName(zone, ofDay[0]?.time)}</span>
                  </h2>
                  <ol>
                    {ofDay.map((event) => (
                      <EventRow key={keyOf(event)} event={event} isLive={isLive} showsTenant={hasTenants} />
                    ))}
                  </ol>
                </div>
              ))}
              <Pager newer={prevCursor} older={nextCursor}>
                {cursor && prevCursor && <Link href={hrefWith({ cursor: undefined })}>Back to the newest</Link>}
              </Pager>
            </>
          );
        }}
      </Loaded>
    </section>
  );
}

function NoEvents({ isLive }: { isLive: boolean }): JSX.Element {
  const { filter, since, until, cursor } = useView();
  const hasRange = since !== undefined || until !== undefined;
  if (!filter && !hasRange && !cursor) return <Blank icon="clock" title="No events yet" />;
  return (
    <Blank icon="search" title={isLive ? "Waiting for events that match" : "No events match"}>
      <p class="wrapping">
        {cursor && <Link href={hrefWith({ cursor: undefined })}>Back to the newest</Link>}
        {hasRange && (
          <Link href={hrefWith({ since: undefined, until: undefined, cursor: undefined })}>Search all time</Link>
        )}
        {filter && <Link href={hrefWith({ filter: undefined, cursor: undefined })}>Show all events</Link>}
      </p>
    </Blank>
  );
}

function groupByDay(events: StoredEvent[], zone: Zone): Map<string, StoredEvent[]> {
  const days = new Map<string, StoredEvent[]>();
  for (const event of events) {
    const day = formatTime(event.time, "day", zone);
    days.set(day, [...(days.get(day) ?? []), event]);
  }
  return days;
}

function focusRow(step: number): void {
  const rows = [...document.querySelectorAll<HTMLElement>("[data-event]")];
  const focused = rows.indexOf(document.activeElement as HTMLElement);
  rows[focused < 0 ? 0 : focused + step]?.focus();
}
