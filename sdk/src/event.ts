/** Any JSON value. An integer beyond ±2^53 travels as its decimal string, so that no reader rounds it. */
export type Json = string | number | boolean | null | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export const OUTCOMES = ["success", "failure", "unknown"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export const ACTOR_TYPES = ["user", "service", "system"] as const;
export type ActorType = (typeof ACTOR_TYPES)[number];

export const MAX_ID_LENGTH = 128;
export const MAX_ACTION_LENGTH = 256;

export interface Actor {
  id?: string;
  type?: ActorType;
  name?: string;
  email?: string;
  roles?: string[];
}

export interface Target {
  type?: string;
  id?: string;
  name?: string;
}

export interface Changes {
  before?: Json;
  after?: Json;
  /** The dotted paths that differ. Computed before redaction, so a changed password shows as changed. */
  changed?: string[];
}

/** An audit event as it is sent. A field without a value is left out. */
export interface AuditEvent {
  /** Any string of up to 128 characters. With `tenant` and `time` it tells a retry from a new event. */
  id?: string;
  /** RFC 3339. Nanoseconds are kept. */
  time?: string;
  /** What was done, such as `user.login`. */
  action: string;
  outcome?: Outcome;
  actor?: Actor;
  target?: Target;
  /** An organisation, guild, site or project. */
  tenant?: string;
  service?: string;
  environment?: string;
  /** One line for people. */
  summary?: string;
  error?: { type?: string; message?: string };
  changes?: Changes;
  details?: Json;
  client?: { ip?: string; userAgent?: string };
  sessionId?: string;
  requestId?: string;
  /** 32 lower-case hex digits. */
  traceId?: string;
  /** 16 lower-case hex digits. */
  spanId?: string;
  /** The log record's other attributes. */
  attributes?: JsonObject;
  /** The resource's other attributes. */
  resource?: JsonObject;
}

/** An audit event as the collector returns it. */
export interface StoredEvent extends AuditEvent {
  id: string;
  /** RFC 3339 in UTC, with 3, 6 or 9 decimals. */
  time: string;
  outcome: Outcome;
  /** The collector's clock when it stored the event. */
  receivedAt: string;
  /** When retention removes the event. Left out where it is kept for ever. */
  expiresAt?: string;
  /** The id of the token that wrote it, or `collector` for the collector's own events. */
  tokenId: string;
  /** Where it stands in the sealed trail. */
  commit: { chain: string; sequence: number; position: number };
  /** Present once a person's values have been erased from it. */
  erased?: true;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Assigns a property whose name is untrusted: plain assignment to `__proto__` would set the prototype instead. */
export function setProperty(object: JsonObject, key: string, value: Json): void {
  if (key !== "__proto__") object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}
