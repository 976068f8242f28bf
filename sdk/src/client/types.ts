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

export interface StreamQuery extends EventFilter {
  /** First replay what was received since this time or age. Default: only what is stored from now on. */
  from?: Date | string;
}

/** Chooses among events that have the same id. */
export interface EventChoice {
  tenant?: string;
  time?: string;
}

export interface RejectedQuery {
  tenant?: string;
  limit?: number;
  offset?: number;
}

export interface RejectedPage {
  rejected: { receivedAt: string; tokenId: string; tenant?: string; code: string; reason: string; record: string }[];
  hasMore: boolean;
  total: number;
}

export interface EventProof {
  event: StoredEvent;
  /** The event's place in a Merkle tree of `size` leaves, and its audit path (RFC 6962). */
  index: number;
  size: number;
  path: string[];
  /** The signed note that holds the tree's root. */
  seal: string;
  /** Whether the proof holds under the collector's trusted keys. */
  verified: boolean;
  problem?: string;
  key?: string;
}

export interface VerifyRequest {
  /** Times of receipt. */
  since?: Date | string;
  until?: Date | string;
  /** The `checkpoint` of an earlier report. */
  checkpoint?: string;
  /** Trust only these public keys. */
  keys?: string[];
}

export interface Finding {
  code: string;
  message: string;
  chain?: string;
  sequence?: number;
  lastSequence?: number;
  receivedAt?: string;
}

export interface VerifyReport {
  ok: boolean;
  startedAt: string;
  finishedAt: string;
  since?: string;
  until?: string;
  events: number;
  commits: number;
  expired: number;
  amended: number;
  chains: { chain: string; sequence: number }[];
  findingCount: number;
  findings: Finding[];
  notices: string[];
  /** A signed note to keep elsewhere. Given only where there is no finding. */
  checkpoint?: string;
}

export interface ErasureRequest {
  /** The person's id, as actor or as target. */
  actor: string;
  tenant?: string;
  /** A target with that id is the person only under these types. */
  targetTypes?: string[];
  /** More values to remove wherever they occur. */
  also?: string[];
  /** Such as a ticket's number. */
  reference?: string;
  dryRun?: boolean;
  /** Leave commits that do not verify as they are, and do the rest. */
  skipDamaged?: boolean;
}

export interface Erasure {
  dryRun: boolean;
  events: number;
  roles: { actor: number; target: number; mention: number };
  commits: number;
  rejected: number;
  damaged: Finding[];
  oldParts: number;
  /** In a dry run: what would be looked for. */
  values?: Record<string, string[]>;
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
