import { isValidSpanId, isValidTraceId, trace } from "@opentelemetry/api";
import { isFailureAction } from "./catalogue.js";
import { changedPaths } from "./changes.js";
import {
  ACTOR_TYPES,
  type Actor,
  type AuditEvent,
  type Changes,
  isJsonObject,
  type Json,
  MAX_ACTION_LENGTH,
  MAX_ID_LENGTH,
  OUTCOMES,
} from "./event.js";
import { newEventId } from "./id.js";
import type { EventFields } from "./input.js";
import { formatTime, type Instant, instantFromMillis, parseTime } from "./time.js";
import { cutText, toComparableJson, toJson, toJsonTogether } from "./values.js";

/** An event that is ready to send: plain JSON, with its id, time and outcome settled. */
export type BuiltEvent = AuditEvent & Required<Pick<AuditEvent, "id" | "time" | "outcome">>;

/** What did not fit its field. It is kept among the attributes, so one odd value never costs the event. */
type Strays = Record<string, unknown>;

const MAX_NAME_LENGTH = 2048;
const MAX_MESSAGE_LENGTH = 16_384;
const MAX_LIST_BYTES = 16_384;
/** OTLP counts nanoseconds from 1970, and ClickHouse's count ends in 2262. */
const LAST_SECOND = 9_214_646_400;

const FIELDS = new Set(
  `id time action outcome actor target tenant service environment summary error changes details client sessionId
  requestId traceId spanId attributes resource`.split(/\s+/),
);

/** Copies what the caller gave into an event. It throws only where there is no action. */
export function buildEvent(fields: EventFields): BuiltEvent {
  if (typeof fields?.action !== "string" || fields.action.trim() === "") {
    throw new TypeError('it has no action. Give one, such as { action: "user.login" }');
  }
  const strays: Strays = {};
  const event: BuiltEvent = {
    id: readId(fields.id, strays),
    time: formatTime(readTime(fields.time, strays)),
    action: cutText(fields.action, MAX_ACTION_LENGTH),
    outcome: readChoice(fields.outcome, OUTCOMES, "outcome", strays) ?? defaultOutcome(fields, fields.action),
  };
  if (fields.actor != null) event.actor = readActor(fields.actor, strays);
  if (fields.target != null) event.target = readTexts(asObject(fields.target, "id"), ["type", "id", "name"]);
  if (fields.client != null) event.client = readTexts(asObject(fields.client, "ip"), ["ip", "userAgent"]);
  if (fields.tenant != null) event.tenant = toText(fields.tenant);
  if (fields.service != null) event.service = toText(fields.service);
  if (fields.environment != null) event.environment = toText(fields.environment);
  if (fields.sessionId != null) event.sessionId = toText(fields.sessionId);
  if (fields.requestId != null) event.requestId = toText(fields.requestId);
  if (fields.summary != null) event.summary = toText(fields.summary, MAX_MESSAGE_LENGTH);
  if (fields.error != null) event.error = readError(fields.error);
  for (const key in fields) {
    if (!FIELDS.has(key)) strays[key] = fields[key as keyof EventFields];
  }
  addTrace(event, fields, strays);
  addValues(event, fields, strays);
  return event;
}

function defaultOutcome(fields: EventFields, action: string): BuiltEvent["outcome"] {
  if (fields.outcome != null) return "unknown";
  return fields.error != null || isFailureAction(action) ? "failure" : "success";
}

function readId(id: unknown, strays: Strays): string {
  if (id == null) return newEventId();
  const text = toText(id);
  if (text !== "" && text.length <= MAX_ID_LENGTH) return text;
  strays["audit.invalid.id"] = id;
  return newEventId();
}

function readTime(time: unknown, strays: Strays): Instant {
  if (time != null) {
    const isMillis = time instanceof Date || typeof time === "number";
    const instant = isMillis ? instantFromMillis(Number(time)) : parseTime(toText(time));
    if (instant && instant[0] > 0 && instant[0] < LAST_SECOND) return instant;
    strays["audit.invalid.time"] = time;
  }
  return instantFromMillis(Date.now());
}

function readChoice<Choice>(
  value: Choice | undefined,
  choices: readonly Choice[],
  name: string,
  strays: Strays,
): Choice | undefined {
  if (value == null) return undefined;
  if (choices.includes(value)) return value;
  strays[`audit.invalid.${name}`] = value;
  return undefined;
}

function readActor(given: NonNullable<EventFields["actor"]>, strays: Strays): Actor {
  const actor: Actor = readTexts(asObject(given, "id"), ["id", "name", "email"]);
  const type = readChoice(given.type, ACTOR_TYPES, "actor.type", strays);
  if (type) actor.type = type;
  if (given.roles != null) actor.roles = readList(given.roles);
  return actor;
}

function readError(error: unknown): AuditEvent["error"] {
  const { type, name, code, message } = asObject(error, "message");
  const kind = error instanceof Error && name === "Error" ? (code ?? name) : (type ?? name ?? code);
  const result: AuditEvent["error"] = kind == null ? {} : { type: toText(kind) };
  if (message != null || kind == null) result.message = toText(message ?? error, MAX_MESSAGE_LENGTH);
  return result;
}

function addTrace(event: BuiltEvent, fields: EventFields, strays: Strays): void {
  const { traceId, spanId } = fields.traceId == null ? (trace.getActiveSpan()?.spanContext() ?? fields) : fields;
  if (typeof traceId === "string" && isValidTraceId(traceId)) event.traceId = traceId.toLowerCase();
  else if (fields.traceId != null) strays["audit.invalid.trace_id"] = traceId;
  if (event.traceId && typeof spanId === "string" && isValidSpanId(spanId)) event.spanId = spanId.toLowerCase();
  else if (fields.spanId != null) strays["audit.invalid.span_id"] = fields.spanId;
}

function addValues(event: BuiltEvent, fields: EventFields, strays: Strays): void {
  const { before, after, changed, ...otherChanges } = asObject(fields.changes ?? {}, "after");
  if (Object.keys(otherChanges).length > 0) strays["audit.invalid.changes"] = otherChanges;
  const attributes = Object.keys(strays).length > 0 ? { ...fields.attributes, ...strays } : fields.attributes;
  const { copies, isCut } = toJsonTogether([fields.details, attributes, fields.resource, before, after]);
  const [detailsCopy, attributesCopy, resourceCopy, beforeCopy, afterCopy] = copies;

  if (detailsCopy !== undefined) event.details = detailsCopy;
  if (attributesCopy != null) {
    event.attributes = isJsonObject(attributesCopy) ? attributesCopy : { "audit.invalid.attributes": attributesCopy };
  }
  if (isJsonObject(resourceCopy)) event.resource = resourceCopy;
  if (before === undefined && after === undefined && changed === undefined) return;

  // A difference can lie in the part that was cut.
  const paths = isCut
    ? changedPaths(toComparableJson(before), toComparableJson(after))
    : changedPaths(beforeCopy, afterCopy);
  const changes: Changes = {};
  if (beforeCopy !== undefined) changes.before = beforeCopy;
  if (afterCopy !== undefined) changes.after = afterCopy;
  changes.changed = readList(changed == null ? paths : [...new Set([...readList(changed), ...paths])]);
  event.changes = changes;
}

/** Reads `actor: "u_1"` as `actor: { id: "u_1" }`. */
function asObject(value: unknown, key: string): Record<string, unknown> {
  return typeof value === "object" ? (value as Record<string, unknown>) : { [key]: value };
}

/** Takes the named properties only: a whole user record passed as the actor gives away nothing else. */
function readTexts<Key extends string>(source: Record<string, unknown>, keys: Key[]): Partial<Record<Key, string>> {
  const texts: Partial<Record<Key, string>> = {};
  for (const key of keys) {
    if (source[key] != null) texts[key] = toText(source[key]);
  }
  return texts;
}

function readList(value: unknown): string[] {
  const copy = toJson(value, { maxBytes: MAX_LIST_BYTES });
  const items: Json[] = Array.isArray(copy) ? copy : [copy];
  return items.map((item) => toText(item));
}

function toText(value: unknown, maxLength = MAX_NAME_LENGTH): string {
  const copy = typeof value === "string" ? value : toJson(value);
  return cutText(typeof copy === "string" ? copy : JSON.stringify(copy), maxLength);
}
