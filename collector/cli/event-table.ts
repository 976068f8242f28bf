import type { Outcome, StoredEvent } from "../../sdk/src/event.js";
import type { Column, Style } from "./terminal.js";

const OUTCOME_STYLES: Record<Outcome, Style> = { success: "green", failure: "red", unknown: "yellow" };

/** How an event is shown in a table. */
export const EVENT_COLUMNS: readonly Column<StoredEvent>[] = [
  { title: "TIME", text: ({ time }) => `${time.slice(0, 19)}Z`, style: () => "dim" },
  { title: "ACTION", text: ({ action }) => action, style: () => "cyan", maxWidth: 32 },
  { title: "OUTCOME", text: ({ outcome }) => outcome, style: ({ outcome }) => OUTCOME_STYLES[outcome] },
  { title: "ACTOR", text: ({ actor }) => actor?.id ?? actor?.email ?? actor?.name, maxWidth: 28 },
  {
    title: "TARGET",
    text: ({ target }) => [target?.type, target?.id ?? target?.name].filter(Boolean).join(":"),
    maxWidth: 32,
  },
  { title: "TENANT", text: ({ tenant }) => tenant, maxWidth: 20 },
  { title: "ID", text: ({ id }) => id, style: () => "dim" },
];
