import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { Icon } from "../parts/icon.js";
import { Link } from "../parts/link.js";
import { Text } from "../parts/text.js";
import { Time } from "../parts/time.js";
import { hrefWith, useView } from "../state/view.js";
import { isShownIn, keyOf, viewOf } from "./identity.js";
import { Sentence } from "./sentence.js";

const MAX_NOTE_LENGTH = 200;

interface Props {
  event: StoredEvent;
  isLive: boolean;
  showsTenant: boolean;
}

export function EventRow({ event, isLive, showsTenant }: Props): JSX.Element {
  const view = useView();
  const [arrivedLive] = useState(isLive);
  const note = noteOn(event);
  const cell = (name: string, text = ""): JSX.Element => (
    <span class={`row-${name} cut`}>
      <Text limit={MAX_NOTE_LENGTH}>{text}</Text>
    </span>
  );
  return (
    <li>
      <Link
        class={`row ${arrivedLive ? "fresh" : ""}`}
        href={hrefWith(viewOf(event))}
        replace={view.event !== undefined}
        aria-current={isShownIn(view, event)}
        data-event={keyOf(event)}
      >
        <span class="row-time">
          <Time value={event.time} as="second" />
        </span>
        <Icon name={event.outcome} />
        <span class="row-text cut">
          <span class="unseen">{event.outcome}: </span>
          <Sentence event={event} />
          {note && (
            <span class="row-note">
              {" "}
              <Text limit={MAX_NOTE_LENGTH}>{note}</Text>
            </span>
          )}
        </span>
        {cell("action", event.action)}
        {showsTenant && cell("tenant", event.tenant)}
        {cell("address", event.client?.ip)}
      </Link>
    </li>
  );
}

/** The most telling thing that the sentence leaves out. */
function noteOn({ error, changes, summary }: StoredEvent): string | undefined {
  const isEdit = changes?.before !== undefined && changes.after !== undefined;
  const changed = isEdit && changes.changed?.length ? `changed ${changes.changed.join(", ")}` : undefined;
  return error?.message ?? error?.type ?? summary ?? changed;
}
