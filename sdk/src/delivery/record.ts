import { ATTRIBUTE, RECORD_UID } from "../attributes.js";
import type { BuiltEvent } from "../build-event.js";
import type { Json, JsonObject } from "../event.js";
import { type Instant, parseTime } from "../time.js";

/** A log record as the spool holds it. Every attempt to send it is made from this, so all attempts are alike. */
export interface SpooledRecord {
  time: Instant;
  severity?: number;
  severityText?: string;
  eventName?: string;
  body?: Json;
  attributes: JsonObject;
  traceId?: string;
  spanId?: string;
}

/** The resource and instrumentation scope that records come from. */
export interface Origin {
  resource: JsonObject;
  scope: { name: string; version?: string };
}

const SEVERITY_INFO = 9;
const SEVERITY_WARN = 13;

export function toSpooledRecord(event: BuiltEvent): SpooledRecord {
  const { actor, target, error, client } = event;
  const attributes: JsonObject = { ...event.attributes };
  const set = (name: string, value: Json | undefined): void => {
    if (value !== undefined) attributes[name] = value;
  };
  set(ATTRIBUTE.id, event.id);
  set(RECORD_UID, event.id);
  set(ATTRIBUTE.action, event.action);
  set(ATTRIBUTE.outcome, event.outcome);
  set(ATTRIBUTE.actorId, actor?.id);
  set(ATTRIBUTE.actorType, actor?.type);
  set(ATTRIBUTE.actorName, actor?.name);
  set(ATTRIBUTE.actorEmail, actor?.email);
  set(ATTRIBUTE.actorRoles, actor?.roles);
  set(ATTRIBUTE.targetType, target?.type);
  set(ATTRIBUTE.targetId, target?.id);
  set(ATTRIBUTE.targetName, target?.name);
  set(ATTRIBUTE.tenant, event.tenant);
  set(ATTRIBUTE.service, event.service);
  set(ATTRIBUTE.environment, event.environment);
  set(ATTRIBUTE.errorType, error?.type);
  set(ATTRIBUTE.errorMessage, error?.message);
  set(ATTRIBUTE.clientIp, client?.ip);
  set(ATTRIBUTE.clientUserAgent, client?.userAgent);
  set(ATTRIBUTE.sessionId, event.sessionId);
  set(ATTRIBUTE.requestId, event.requestId);
  // As JSON text these cost a fraction of what nested OTLP values do, on both sides.
  if (event.changes) set(ATTRIBUTE.changes, JSON.stringify(event.changes));
  if (event.details !== undefined) set(ATTRIBUTE.details, JSON.stringify(event.details));

  const isFailure = event.outcome === "failure";
  return {
    time: parseTime(event.time) as Instant,
    severity: isFailure ? SEVERITY_WARN : SEVERITY_INFO,
    severityText: isFailure ? "WARN" : "INFO",
    eventName: event.action,
    body: event.summary,
    attributes,
    traceId: event.traceId,
    spanId: event.spanId,
  };
}

export function idOf(record: Pick<SpooledRecord, "attributes">): string {
  return String(record.attributes[ATTRIBUTE.id] ?? record.attributes[RECORD_UID]);
}
