import type { StoredEvent } from "../../../sdk/src/event.js";
import type { View } from "../state/view.js";

/** An id may recur in another tenant or at another time, so the URL names all three. */
export function viewOf({ id, tenant, time }: StoredEvent): View {
  return { event: id, eventTenant: tenant, eventTime: time };
}

export function isShownIn(view: View, event: StoredEvent): boolean {
  return view.event === event.id && view.eventTenant === event.tenant && view.eventTime === event.time;
}

export function keyOf({ commit }: StoredEvent): string {
  return `${commit.chain} ${commit.sequence} ${commit.position}`;
}

/** Whether the collector recorded it about itself. */
export function isOwn({ tokenId }: StoredEvent): boolean {
  return tokenId === "collector";
}
