import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Stats } from "../../query/stats.js";
import type { Resource } from "../api/use-resource.js";
import { Icon } from "../parts/icon.js";
import { Link } from "../parts/link.js";
import { Loaded } from "../parts/states.js";
import { revealed, Text } from "../parts/text.js";
import { hrefWith, useView } from "../state/view.js";
import { hasTerm, term, toggleTerm, withTerm } from "../text/filter-terms.js";
import { formatCount } from "../text/numbers.js";

export const LISTED_FACETS = 25;
const FIRST_SHOWN = 8;
const MAX_NAME_LENGTH = 100;

interface Entry {
  value: string;
  name?: string;
  count: number;
}

export function Facets({ stats }: { stats: Resource<Stats> }): JSX.Element | null {
  if (stats.error || stats.data?.total === 0) return null;
  return (
    <aside class="facets" aria-label="Narrow the search">
      <Loaded resource={stats} what="the top actions and actors" rows={8}>
        {({ actions, actors }) => (
          <>
            <Facet
              title="Top actions"
              field="action"
              entries={actions.slice(0, LISTED_FACETS).map(({ action, count }) => ({ value: action, count }))}
            />
            <Facet title="Top actors" field="actor" entries={actorEntries(actors)} />
          </>
        )}
      </Loaded>
    </aside>
  );
}

/** Actors who share a name are told apart by their ids. */
function actorEntries(actors: Stats["actors"]): Entry[] {
  return actors.map(({ actor, name, count }) => {
    const isShared = name !== undefined && actors.some((other) => other.name === name && other.actor !== actor);
    return { value: actor, name: isShared ? `${name} · ${actor}` : name, count };
  });
}

function Facet({ title, field, entries }: { title: string; field: string; entries: Entry[] }): JSX.Element | null {
  const [showsAll, setShowsAll] = useState(false);
  const [top] = entries;
  if (!top) return null;
  return (
    <section class="facet" aria-label={title}>
      <h2>{title}</h2>
      <ul>
        {(showsAll ? entries : entries.slice(0, FIRST_SHOWN)).map((entry) => (
          <FacetEntry key={entry.value} field={field} entry={entry} highest={top.count} />
        ))}
      </ul>
      {entries.length > FIRST_SHOWN && (
        <button type="button" class="button quiet small" onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? "Show fewer" : "Show more"}
        </button>
      )}
    </section>
  );
}

function FacetEntry({ field, entry, highest }: { field: string; entry: Entry; highest: number }): JSX.Element {
  const { filter } = useView();
  const { value, name = value, count } = entry;
  const own = term(field, value);
  const isChosen = hasTerm(filter, own);
  const hrefFor = (next: string): string => hrefWith({ filter: next, cursor: undefined });
  const leaveOut = `Leave out ${revealed(name)}`;
  return (
    <li>
      <Link class="facet-entry" href={hrefFor(toggleTerm(filter, own))} title={revealed(value)} aria-current={isChosen}>
        <span class="facet-bar" style={{ width: `${(count / highest) * 100}%` }} />
        <span class="cut">
          <Text limit={MAX_NAME_LENGTH}>{name}</Text>
        </span>
        <span class="count">{formatCount(count)}</span>
        {isChosen && <Icon name="close" />}
      </Link>
      {!isChosen && (
        <Link class="facet-exclude" href={hrefFor(withTerm(filter, `-${own}`))} aria-label={leaveOut} title={leaveOut}>
          <Icon name="minus" />
        </Link>
      )}
    </li>
  );
}
