import type { JSX } from "preact";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { Link } from "../parts/link.js";
import { hrefOf } from "../state/view.js";
import { term } from "../text/filter-terms.js";

/** Each link starts a new search, over all time. */
export function Related({ event }: { event: StoredEvent }): JSX.Element | null {
  const { actor, target, client } = event;
  const ofTarget = firstTerm({ target: target?.id, "target.name": target?.name });
  const filters = Object.entries({
    "by this actor": firstTerm({ actor: actor?.id, "actor.email": actor?.email, "actor.name": actor?.name }),
    "on this target": ofTarget && target?.type ? `${term("target.type", target.type)} ${ofTarget}` : ofTarget,
    "from this address": firstTerm({ ip: client?.ip }),
    "in this session": firstTerm({ sessionId: event.sessionId }),
    "in this request": firstTerm({ requestId: event.requestId }),
    "in this trace": firstTerm({ traceId: event.traceId }),
  }).filter(([, filter]) => filter !== undefined);
  if (filters.length === 0) return null;

  return (
    <nav class="related wrapping" aria-label="Related events">
      <span class="muted">Everything</span>
      {filters.map(([text, filter]) => (
        <Link class="chip" href={hrefOf({ filter })} onClick={() => scrollTo(0, 0)}>
          {text}
        </Link>
      ))}
    </nav>
  );
}

function firstTerm(values: Record<string, string | undefined>): string | undefined {
  const [field, value] = Object.entries(values).find(([, each]) => each) ?? [];
  return field && value ? term(field, value) : undefined;
}
