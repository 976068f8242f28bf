import type { Outcome, StoredEvent } from "../event.js";

/** The filters of every call that reads events. An event must match all that are given. */
export interface EventFilter {
  /** The actor's id. */
  actor?: string;
  /** An action, or a pattern such as `user.*`. */
  action?: string;
  targetType?: string;
  targetId?: string;
  /** An id or e-mail address, as the actor or as the target. */
  person?: string;
  tenant?: string;
  service?: string;
  environment?: string;
  outcome?: Outcome;
  ip?: string;
  requestId?: string;
  sessionId?: string;
  traceId?: string;
  /** A Date, RFC 3339, or an age such as `24h`. */
  since?: Date | string;
  until?: Date | string;
  /** Free text. */
  q?: string;
  /** An expression, such as `action:key.* AND NOT outcome:success`. */
  filter?: string;
}

export interface ListQuery extends EventFilter {
  /** The size of a page, at most 1,000. */
  limit?: number;
  /** Default `desc`: newest first. */
  order?: "desc" | "asc";
  cursor?: string;
  offset?: number;
}

export interface PageQuery extends ListQuery {
  /** Also count all that match. */
  total?: boolean;
}

export interface EventPage {
  events: StoredEvent[];
  hasMore: boolean;
  nextCursor: string | null;
  prevCursor: string | null;
  total?: number;
}

export interface StatsQuery extends EventFilter {
  /** The width of a point in `series`, such as `1h`. Default: chosen to fit. */
  interval?: string;
  /** How many actors to list. Default 10. */
  top?: number;
}

export interface Counts {
  total: number;
  successful: number;
  failed: number;
}

export interface Stats extends Counts {
  /** A percentage. */
  successRate: number;
  actions: { action: string; count: number }[];
  actors: { actor: string; count: number }[];
  intervalMillis: number;
  series: ({ time: string } & Counts)[];
}

export interface ExportQuery extends EventFilter {
  format: "csv" | "jsonl" | "json" | "parquet";
  order?: "desc" | "asc";
}

export interface TokenRequest {
  name: string;
  role: "ingest" | "read" | "admin";
  /** Binds the token to one tenant. */
  tenant?: string;
  expiresAt?: Date | string;
}

export interface TokenInfo extends Omit<TokenRequest, "expiresAt"> {
  id: string;
  state: "active" | "revoked" | "expired";
  createdAt: string;
  expiresAt?: string;
  revokedAt?: string;
}

export interface ViewerLinkRequest {
  /** The tenant whose events the link shows. */
  tenant?: string;
  allTenants?: boolean;
  role?: "read" | "admin";
  /** Who the link is for, as the trail will name them. */
  name?: string;
  /** How long the session lasts, such as `1h`. */
  sessionTtl?: string;
}

export interface ViewerLink {
  url: string;
  expiresAt: string;
  sessionExpiresAt: string;
}

export interface CallOptions {
  signal?: AbortSignal;
}
