import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { StoredEvent } from "../../../sdk/src/event.js";
import type { EventPage } from "../../query/events.js";
import { useResource } from "../api/use-resource.js";
import { isShownIn, keyOf, viewOf } from "../events/identity.js";
import { CopyButton } from "../parts/copy-button.js";
import { Icon, type IconName } from "../parts/icon.js";
import { Blank, Loaded } from "../parts/states.js";
import { useMedia } from "../parts/use-media.js";
import { useShortcuts } from "../parts/use-shortcuts.js";
import { isFramed } from "../state/storage.js";
import { hrefWith, NO_EVENT, navigate, useView, type View } from "../state/view.js";
import { term } from "../text/filter-terms.js";
import { EventDetails } from "./event-details.js";

/** The open event: beside the list where there is room, else over it. `listed` are the events of the list. */
export function Panel({ listed }: { listed: StoredEvent[] }): JSX.Element {
  const view = useView();
  const index = listed.findIndex((event) => isShownIn(view, event));
  // Kept, so that the panel stays as it is when the live list moves on.
  const known = useRef<StoredEvent | undefined>(undefined);
  known.current = listed[index] ?? (known.current && isShownIn(view, known.current) ? known.current : undefined);
  const event = known.current;
  const found = useResource<EventPage>(event ? undefined : "events", { filter: filterFor(view), limit: 1 });

  const dialog = useRef<HTMLDialogElement>(null);
  const isModal = useMedia("(max-width: 1099px)");
  useLayoutEffect(() => {
    const element = dialog.current;
    if (isModal) element?.showModal();
    else element?.show();
    element?.focus();
    return () => element?.close();
  }, [isModal]);

  const close = (): void => {
    dialog.current?.close();
    rowOf(event)?.focus();
    navigate(hrefWith(NO_EVENT));
  };
  const stepTo = (neighbour: StoredEvent | undefined): (() => void) | undefined =>
    neighbour &&
    (() => {
      navigate(hrefWith(viewOf(neighbour)), { replace: true });
      rowOf(neighbour)?.scrollIntoView({ block: "nearest" });
    });
  const [newer, older] = index < 0 ? [] : [stepTo(listed[index - 1]), stepTo(listed[index + 1])];
  useShortcuts({ Escape: close, k: newer, j: older });

  return (
    <dialog class="panel" aria-label="Event" tabIndex={-1} ref={dialog} onCancel={close}>
      <div class="panel-bar">
        <BarButton icon="up" label="Newer event" onClick={newer} />
        <BarButton icon="down" label="Older event" onClick={older} />
        <span class="spacer" />
        {!isFramed && <CopyButton text={location.href} label="Copy link" />}
        <BarButton icon="close" label="Close" onClick={close} />
      </div>
      {event ? (
        <EventDetails key={keyOf(event)} event={event} />
      ) : (
        <Loaded resource={found} what="the event" rows={8}>
          {({ events: [first] }) =>
            first ? (
              <EventDetails key={keyOf(first)} event={first} />
            ) : (
              <Blank icon="search" title="No such event">
                <p>It may have expired, or belong to another tenant.</p>
              </Blank>
            )
          }
        </Loaded>
      )}
    </dialog>
  );
}

function BarButton({ icon, label, onClick }: { icon: IconName; label: string; onClick?: () => void }): JSX.Element {
  return (
    <button
      type="button"
      class="button quiet square"
      aria-label={label}
      title={label}
      aria-disabled={!onClick}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

/** A link written by hand may give the id alone. */
function filterFor({ event = "", eventTenant, eventTime }: View): string {
  const terms = [term("id", event)];
  if (eventTime) terms.push(`time:>="${eventTime}"`, `time:<="${eventTime}"`);
  if (eventTenant) terms.push(term("tenant", eventTenant));
  else if (eventTime) terms.push("-tenant:*");
  return terms.join(" ");
}

function rowOf(event: StoredEvent | undefined): HTMLElement | null {
  return event ? document.querySelector(`[data-event="${CSS.escape(keyOf(event))}"]`) : null;
}
