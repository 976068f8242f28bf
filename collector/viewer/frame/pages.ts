import type { FunctionComponent } from "preact";
import type { Principal } from "../../auth/principal.js";
import { IntegrityPage } from "../admin/integrity.js";
import { OutputsPage } from "../admin/outputs.js";
import { RejectedPage } from "../admin/rejected.js";
import { RetentionPage } from "../admin/retention.js";
import { TokensPage } from "../admin/tokens.js";
import { EventsPage } from "../events/events-page.js";

export interface Page {
  /** The URL's `page`. The events have none. */
  name?: string;
  title: string;
  Component: FunctionComponent<{ me: Principal }>;
  /** The API decides what a session may do. This only leaves out the pages that it would refuse. */
  isFor(me: Principal): boolean;
}

const isAdmin = ({ role }: Principal): boolean => role === "admin";
const isAdminOfAll = (me: Principal): boolean => isAdmin(me) && me.tenant === undefined;

export const PAGES: Page[] = [
  { title: "Events", Component: EventsPage, isFor: () => true },
  { name: "integrity", title: "Integrity", Component: IntegrityPage, isFor: isAdminOfAll },
  { name: "retention", title: "Retention", Component: RetentionPage, isFor: isAdminOfAll },
  { name: "rejected", title: "Rejected", Component: RejectedPage, isFor: isAdmin },
  { name: "outputs", title: "Outputs", Component: OutputsPage, isFor: isAdminOfAll },
  { name: "tokens", title: "Tokens", Component: TokensPage, isFor: isAdmin },
];
