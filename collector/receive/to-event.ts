import { ACTOR_ID_FALLBACKS, ATTRIBUTE, RECORD_UID, SCOPE_NAME } from "../../sdk/src/attributes.js";
import {
  ACTOR_TYPES,
  type Actor,
  type ActorType,
  type AuditEvent,
  type Changes,
  isJsonObject,
  type Json,
  type JsonObject,
  OUTCOMES,
  type Outcome,
} from "../../sdk/src/event.js";
import { formatTime } from "../../sdk/src/time.js";
import type { DecodedSize } from "./decoded-size.js";
import { parseJson } from "./json.js";
import type { LogRecord, ScopeLogs } from "./log-record.js";
import { asText, RecordAttributes } from "./record-attributes.js";

/** Where senders put the event name before log records had a field for it. */
export const EVENT_NAME = "event.name";

const NANOS_PER_SECOND = 1_000_000_000n;
const TRACE_ID = /^[0-9a-f]{32}$/i;
const SPAN_ID = /^[0-9a-f]{16}$/i;
const NO_ID = /^0*$/;
const SEVERITY_INFO = 9;
const SEVERITY_WARN = 13;

/** What a resource gives to each of its events. They share these objects, and the pipeline caches by identity. */
export interface Origin {
  service: string | undefined;
  environment: string | undefined;
  /** The resource without those two. */
  others: JsonObject | undefined;
  whole: JsonObject;
}

export function toOrigin(resource: JsonObject): Origin {
  const attributes = new RecordAttributes({ ...resource });
  return {
    service: attributes.text(ATTRIBUTE.service),
    environment: attributes.text(ATTRIBUTE.environment),
    others: attributes.rest(),
    whole: resource,
  };
}

/** Maps an audit record to its event, as docs/event.md describes. It uses up the record. */
export function toEvent(
  record: LogRecord,
  action: string,
  scope: ScopeLogs,
  origin: Origin,
  size: DecodedSize,
): AuditEvent {
  const attributes = new RecordAttributes(record.attributes);
  const id = attributes.text(ATTRIBUTE.id) ?? attributes.text(RECORD_UID);
  const service = attributes.text(ATTRIBUTE.service) ?? origin.service;
  const environment = attributes.text(ATTRIBUTE.environment) ?? origin.environment;
  const overridesResource = differs(service, origin.service) || differs(environment, origin.environment);
  const summary = record.bodyIsBytes ? undefined : asText(record.body);
  const details = attributes.take(ATTRIBUTE.details, (value) => unwrapJson(value, size));
  const hasStructuredBody = summary === undefined && record.body !== null && record.body !== "";

  attributes.dropCopy(RECORD_UID, id);
  attributes.dropCopy(ATTRIBUTE.action, action);
  attributes.dropCopy(EVENT_NAME, action);
  keepRecordFields(record, action, scope, attributes);

  return {
    id,
    time: timeOf(record.timeUnixNano || record.observedTimeUnixNano),
    action,
    outcome: attributes.take(ATTRIBUTE.outcome, asOutcome) ?? "unknown",
    actor: takeActor(attributes),
    target: takeTarget(attributes),
    tenant: attributes.text(ATTRIBUTE.tenant),
    service,
    environment,
    summary,
    error: takeError(attributes),
    changes: attributes.take(ATTRIBUTE.changes, (value) => asChanges(unwrapJson(value, size))),
    details: hasStructuredBody ? withBody(details, record.body) : details,
    client: takeClient(attributes),
    sessionId: attributes.text(ATTRIBUTE.sessionId),
    requestId: attributes.text(ATTRIBUTE.requestId),
    traceId: hexId(record.traceId, TRACE_ID, "otel.trace_id", attributes),
    spanId: hexId(record.spanId, SPAN_ID, "otel.span_id", attributes),
    attributes: attributes.rest(),
    resource: overridesResource ? origin.whole : origin.others,
  };
}

export function timeOf(unixNanos: bigint): string | undefined {
  if (unixNanos === 0n) return undefined;
  const seconds = Number(unixNanos / NANOS_PER_SECOND);
  const nanos = Number(unixNanos % NANOS_PER_SECOND);
  return formatTime(nanos < 0 ? [seconds - 1, nanos + 1e9] : [seconds, nanos]);
}

function differs(field: string | undefined, inResource: string | undefined): boolean {
  return inResource !== undefined && field !== inResource;
}

function takeActor(attributes: RecordAttributes): Actor | undefined {
  let id = attributes.text(ATTRIBUTE.actorId);
  for (const fallback of ACTOR_ID_FALLBACKS) id ??= attributes.text(fallback);
  const type = attributes.take(ATTRIBUTE.actorType, asActorType);
  const name = attributes.text(ATTRIBUTE.actorName);
  const email = attributes.text(ATTRIBUTE.actorEmail);
  const roles = attributes.take(ATTRIBUTE.actorRoles, asTexts);
  return id || type || name || email || roles ? { id, type, name, email, roles } : undefined;
}

function takeTarget(attributes: RecordAttributes): AuditEvent["target"] {
  const type = attributes.text(ATTRIBUTE.targetType);
  const id = attributes.text(ATTRIBUTE.targetId);
  const name = attributes.text(ATTRIBUTE.targetName);
  return type || id || name ? { type, id, name } : undefined;
}

function takeError(attributes: RecordAttributes): AuditEvent["error"] {
  const type = attributes.text(ATTRIBUTE.errorType);
  const message = attributes.text(ATTRIBUTE.errorMessage);
  return type || message ? { type, message } : undefined;
}

function takeClient(attributes: RecordAttributes): AuditEvent["client"] {
  const ip = attributes.text(ATTRIBUTE.clientIp);
  const userAgent = attributes.text(ATTRIBUTE.clientUserAgent);
  return ip || userAgent ? { ip, userAgent } : undefined;
}

/** The parts of a record that the event has no field for. The SDK's own scope and severity would say nothing. */
function keepRecordFields(record: LogRecord, action: string, scope: ScopeLogs, attributes: RecordAttributes): void {
  const { eventName, severityNumber, severityText, droppedAttributesCount } = record;
  if (eventName && eventName !== action) attributes.keep("otel.event.name", eventName);
  if (droppedAttributesCount) attributes.keep("otel.dropped_attributes_count", droppedAttributesCount);

  const isFromSdk = scope.name === SCOPE_NAME;
  if (isFromSdk && (severityNumber === SEVERITY_INFO || severityNumber === SEVERITY_WARN)) return;
  if (severityNumber) attributes.keep("otel.severity.number", severityNumber);
  if (severityText) attributes.keep("otel.severity.text", severityText);
  if (isFromSdk) return;
  if (scope.name) attributes.keep("otel.scope.name", scope.name);
  if (scope.version) attributes.keep("otel.scope.version", scope.version);
  if (Object.keys(scope.attributes).length > 0) attributes.keep("otel.scope.attributes", scope.attributes);
}

function hexId(id: string, format: RegExp, keepAs: string, attributes: RecordAttributes): string | undefined {
  if (NO_ID.test(id)) return undefined;
  if (format.test(id)) return id.toLowerCase();
  attributes.keep(keepAs, id);
  return undefined;
}

function withBody(details: Json | undefined, body: Json): Json {
  if (details === undefined) return body;
  return isJsonObject(details) && !Object.hasOwn(details, "body") ? { ...details, body } : { details, body };
}

/** Not every SDK can send a map, so a JSON string stands for its value. Other text stays text. */
function unwrapJson(value: Json, size: DecodedSize): Json {
  if (typeof value !== "string") return value;
  size.addJson(value);
  try {
    return parseJson(value);
  } catch {
    return value;
  }
}

function asChanges(value: Json): Changes | undefined {
  if (!isJsonObject(value)) return undefined;
  const fits = Object.keys(value).every((key) => key === "before" || key === "after" || key === "changed");
  if (!fits) return undefined;
  return { before: value.before, after: value.after, changed: asTexts(value.changed ?? null) };
}

function asTexts(value: Json): string[] | undefined {
  const items = Array.isArray(value) ? value : [value];
  return items.some((item) => typeof item === "object") ? undefined : items.map(String);
}

function asOutcome(value: Json): Outcome | undefined {
  return oneOf(OUTCOMES, value);
}

function asActorType(value: Json): ActorType | undefined {
  return oneOf(ACTOR_TYPES, value);
}

function oneOf<Choice extends string>(choices: readonly Choice[], value: Json): Choice | undefined {
  const text = typeof value === "string" ? value.toLowerCase() : undefined;
  return choices.find((choice) => choice === text);
}
