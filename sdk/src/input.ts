import type { Catalogue, DetailsOf } from "./catalogue.js";
import type { Actor, AuditEvent, Outcome, Target } from "./event.js";
import { toComparableJson } from "./values.js";

type WithLooseId<Fields> = Omit<Fields, "id"> & { id?: string | number | bigint };

/** The fields that many events share: those of a request, a job or a tenant. */
export interface AuditContext {
  actor?: WithLooseId<Actor>;
  target?: WithLooseId<Target>;
  tenant?: string;
  service?: string;
  environment?: string;
  client?: AuditEvent["client"];
  sessionId?: string;
  requestId?: string;
  /** Default: the active OpenTelemetry span's. */
  traceId?: string;
  spanId?: string;
  attributes?: Record<string, unknown>;
}

/** All that can be said of an event. Values may be any JavaScript value. */
export interface EventFields extends AuditContext {
  /** Default: a new UUIDv7. To make a repeated call count once, give both `id` and `time`. */
  id?: string;
  /** A Date, milliseconds since 1970, or RFC 3339. Default: now. */
  time?: Date | number | string;
  action?: string;
  /** Default: `failure` where there is an `error`, else `success`. */
  outcome?: Outcome;
  summary?: string;
  /** Anything that was thrown, or `{ type, message }`. */
  error?: unknown;
  changes?: { before?: unknown; after?: unknown; changed?: string[] };
  details?: unknown;
  resource?: Record<string, unknown>;
}

type DetailsField<Details> = undefined extends Details ? { details?: Details } : { details: Details };

/** An event whose action is in the catalogue, with the details that the catalogue asks for. */
export type EventInput<Actions extends Catalogue = Catalogue> = {
  [Name in keyof Actions & string]: Omit<EventFields, "action" | "details"> & { action: Name } & DetailsField<
      DetailsOf<Actions[Name]>
    >;
}[keyof Actions & string];

/** Lays `inner` over `outer`. Attributes are merged, and any other field that has a value replaces the outer one. */
export function overlay<Fields extends AuditContext>(outer: AuditContext | undefined, inner: Fields): Fields {
  if (!outer) return inner;
  const merged = { ...outer } as Fields;
  for (const key in inner) {
    if (inner[key] !== undefined) merged[key] = inner[key];
  }
  if (outer.attributes && inner?.attributes) merged.attributes = { ...outer.attributes, ...inner.attributes };
  return merged;
}

/** Adds to an event that is recorded later. `before` is copied now, because the operation is about to change it. */
export function enrich(fields: EventFields, more: EventFields): EventFields {
  if (typeof more?.changes !== "object") return overlay(fields, { ...more });
  const changes = { ...fields.changes, ...more.changes };
  if (more.changes?.before !== undefined) changes.before = toComparableJson(more.changes.before);
  return overlay(fields, { ...more, changes });
}
