import type { ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { ATTRIBUTE, RECORD_UID } from "../attributes.js";
import { changedPaths } from "../changes.js";
import { isJsonObject, type Json, type JsonObject } from "../event.js";
import { newEventId } from "../id.js";
import type { Redactor } from "../redaction/index.js";
import { toJsonTogether } from "../values.js";
import type { SpooledRecord } from "./record.js";

/** The collector's rule: it has `audit.action`, or an event name and any `audit.*` attribute. */
export function isAuditRecord({ attributes, eventName }: ReadableLogRecord): boolean {
  if (attributes[ATTRIBUTE.action] !== undefined) return true;
  return Boolean(eventName) && Object.keys(attributes).some((name) => name.startsWith("audit."));
}

/** Prepares a record that the application emitted through OpenTelemetry's own API. */
export function fromHostRecord(log: ReadableLogRecord, redactor: Redactor | undefined): SpooledRecord {
  const [attributesCopy, body] = toJsonTogether([log.attributes, log.body]).copies;
  const attributes = attributesCopy as JsonObject;
  // Without an id, the collector could not tell a retry from a new event.
  const id = attributes[ATTRIBUTE.id] ?? attributes[RECORD_UID] ?? newEventId();
  const identity: JsonObject = { [ATTRIBUTE.id]: id, [RECORD_UID]: id };
  const { [ATTRIBUTE.tenant]: tenant, [ATTRIBUTE.changes]: changes } = attributes;
  if (tenant !== undefined) identity[ATTRIBUTE.tenant] = tenant;
  if (changes !== undefined) attributes[ATTRIBUTE.changes] = withChangedPaths(changes);

  const redact = (value: Json): Json => redactor?.value(value) ?? value;
  return {
    time: log.hrTime,
    severity: log.severityNumber,
    severityText: log.severityText,
    eventName: log.eventName,
    body: body === undefined ? undefined : redact(body),
    attributes: { ...(redact(attributes) as JsonObject), ...identity },
    traceId: log.spanContext?.traceId,
    spanId: log.spanContext?.spanId,
  };
}

/** After redaction, nobody can tell that a password changed. */
function withChangedPaths(given: Json): Json {
  try {
    const changes = typeof given === "string" ? JSON.parse(given) : given;
    return isJsonObject(changes) ? { changed: changedPaths(changes.before, changes.after), ...changes } : given;
  } catch {
    return given;
  }
}
