import type { AuditEvent } from "../../sdk/src/event.js";

const MAX_USER_AGENT_LENGTH = 256;

export const ROLES = ["ingest", "read", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** Who is calling. */
export interface Principal {
  tokenId: string;
  name: string;
  role: Role;
  /** Where set, the only tenant that it may read or write. */
  tenant?: string;
}

/** The caller of a collector that runs without authentication. */
export const ANONYMOUS: Principal = { tokenId: "anonymous", name: "anonymous", role: "admin" };

export function hasRole(held: Role, needed: Role): boolean {
  return held === "admin" || held === needed;
}

/** The part of one of the collector's own events that says who asked, and from where. */
export type Caller = Pick<AuditEvent, "actor" | "client">;

export function toClient(ip: string | undefined, userAgent: string | undefined): AuditEvent["client"] {
  return { ip, userAgent: userAgent?.slice(0, MAX_USER_AGENT_LENGTH) };
}

export function toCaller(principal: Principal, client: AuditEvent["client"]): Caller {
  return { actor: { id: principal.tokenId, type: "service", name: principal.name, roles: [principal.role] }, client };
}
