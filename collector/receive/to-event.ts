import { SCOPE_NAME } from "../../sdk/src/attributes.js";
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
import { asText, RecordAttributes, SLOT } from "./record-attributes.js";

const NANOS_PER_SECOND = 1_000_000_000n;
const TRACE_ID_DIGITS = 32;
const SPAN_ID_DIGITS = 16;
const NO_ID = /^0*$/;
const NOT_HEX = /[^0-9a-fA-F]/;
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
  const attributes = RecordAttributes.of(resource);
  return {
    service: attributes.text(SLOT.service),
    environment: attributes.text(SLOT.environment),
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
  const { attributes } = record;
  const id = attributes.text(SLOT.id) ?? attributes.text(SLOT.recordUid);
  const service = attributes.text(SLOT.service) ?? origin.service;
  const environment = attributes.text(SLOT.environment) ?? origin.environment;
  const overridesResource = differs(service, origin.service) || differs(environment, origin.environment);
  const summary = record.bodyIsBytes ? undefined : asText(record.body);
  const details = attributes.take(SLOT.details, (value) => unwrapJson(value, size));
  const hasStructuredBody = summary === undefined && record.body !== null && record.body !== "";

  attributes.dropCopy(SLOT.recordUid, id);
  attributes.dropCopy(SLOT.action, action);
  attributes.dropCopy(SLOT.eventName, action);
  keepRecordFields(record, action, scope, attributes);

  return {
    id,
    time: timeOf(record),
    action,
    outcome: attributes.take(SLOT.outcome, asOutcome) ?? "unknown",
    actor: takeActor(attributes),
    target: takeTarget(attributes),
    tenant: attributes.text(SLOT.tenant),
    service,
    environment,
    summary,
    error: takeError(attributes),
    changes: attributes.take(SLOT.changes, (value) => asChanges(unwrapJson(value, size))),
    details: hasStructuredBody ? withBody(details, record.body) : details,
    client: takeClient(attributes),
    sessionId: attributes.text(SLOT.sessionId),
    requestId: attributes.text(SLOT.requestId),
    traceId: hexId(record.traceId, TRACE_ID_DIGITS, "otel.trace_id", attributes),
    spanId: hexId(record.spanId, SPAN_ID_DIGITS, "otel.span_id", attributes),
    attributes: attributes.rest(),
    resource: overridesResource ? origin.whole : origin.others,
  };
}

export function timeOf(record: LogRecord): string | undefined {
  const unixNanos = record.timeUnixNano || record.observedTimeUnixNano;
  if (unixNanos === 0n) return undefined;
  const seconds = Number(unixNanos / NANOS_PER_SECOND);
  const nanos = Number(unixNanos % NANOS_PER_SECOND);
  return formatTime(nanos < 0 ? [seconds - 1, nanos + 1e9] : [seconds, nanos]);
}

function differs(field: string | undefined, inResource: string | undefined): boolean {
  return inResource !== undefined && field !== inResource;
}

function takeActor(attributes: RecordAttributes): Actor | undefined {
  const id = attributes.text(SLOT.actorId) ?? attributes.text(SLOT.userId) ?? attributes.text(SLOT.endUserId);
  const type = attributes.take(SLOT.actorType, asActorType);
  const name = attributes.text(SLOT.actorName);
  const email = attributes.text(SLOT.actorEmail);
  const roles = attributes.take(SLOT.actorRoles, asTexts);
  return id || type || name || email || roles ? { id, type, name, email, roles } : undefined;
}

function takeTarget(attributes: RecordAttributes): AuditEvent["target"] {
  const type = attributes.text(SLOT.targetType);
  const id = attributes.text(SLOT.targetId);
  const name = attributes.text(SLOT.targetName);
  return type || id || name ? { type, id, name } : undefined;
}

function takeError(attributes: RecordAttributes): AuditEvent["error"] {
  const type = attributes.text(SLOT.errorType);
  const message = attributes.text(SLOT.errorMessage);
  return type || message ? { type, message } : undefined;
}

function takeClient(attributes: RecordAttributes): AuditEvent["client"] {
  const ip = attributes.text(SLOT.clientIp);
  const userAgent = attributes.text(SLOT.clientUserAgent);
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

function hexId(id: string, digits: number, keepAs: string, attributes: RecordAttributes): string | undefined {
  if (NO_ID.test(id)) return undefined;
  if (id.length === digits && !NOT_HEX.test(id)) return id.toLowerCase();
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
