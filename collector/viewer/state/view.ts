import { Store, useStore } from "./store.js";

const KEYS = [
  "page",
  "filter",
  "since",
  "until",
  "cursor",
  "live",
  "event",
  "eventTenant",
  "eventTime",
  "tab",
  "zone",
  "theme",
] as const;

/** What the page shows. All of it is in the URL's query, so a link, a reload and the back button restore it. */
export type View = { [Key in (typeof KEYS)[number]]?: string };

export const NO_EVENT: View = { event: undefined, eventTenant: undefined, eventTime: undefined, tab: undefined };

const store = new Store(readView());
addEventListener("popstate", () => store.set(readView()));

export function useView(): View {
  return useStore(store);
}

/** The address of the current view with these changes. */
export function hrefWith(changes: View): string {
  return toHref({ ...store.value, ...changes });
}

/** The address of another view, which shares only the time zone and theme with this one. */
export function hrefOf(view: View): string {
  const { zone, theme } = store.value;
  return toHref({ zone, theme, ...view });
}

export function navigate(href: string, { replace = false } = {}): void {
  if (replace || href === toHref(store.value)) history.replaceState(null, "", href);
  else history.pushState(null, "", href);
  store.set(readView());
}

/** Changes what is searched for, and so goes back to the first page. */
export function search(changes: View): void {
  navigate(hrefWith({ cursor: undefined, ...changes }));
}

function readView(): View {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries(KEYS.map((key) => [key, query.get(key) || undefined]));
}

function toHref(view: View): string {
  const query = toQuery(Object.fromEntries(KEYS.map((key) => [key, view[key] || undefined])));
  return query === "" ? "./" : query.replaceAll("%3A", ":");
}

export type QueryParameters = Record<string, string | number | boolean | undefined>;

/** `?a=1&b=2`, or nothing. */
export function toQuery(parameters: QueryParameters): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined) query.set(name, String(value));
  }
  return query.size === 0 ? "" : `?${query}`;
}
