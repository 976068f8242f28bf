import { createHash } from "node:crypto";
import type { AuditEvent, Changes, Json, JsonObject } from "../event.js";
import { anonymizeIp } from "./ip.js";
import { REDACTED } from "./shapes.js";
import { type RedactionOptions, ValueRedactor } from "./values.js";

export { REDACTED, type RedactionOptions };

/** Removes secrets. No method alters its input, and redacting twice gives what redacting once gives. */
export interface Redactor {
  /** Covers every field but those that identify the event: `id`, `time`, `tenant` and the trace context. */
  event(event: AuditEvent): AuditEvent;
  value(json: Json): Json;
  text(text: string): string;
}

export function createRedactor(options: RedactionOptions = {}): Redactor {
  const values = new ValueRedactor(options);
  return {
    event: (event) => redactEvent(event, values, options.anonymizeIp === true),
    value: (json) => values.value(json),
    text: (text) => values.text(text),
  };
}

/** The first 12 hex digits of a secret's SHA-256: enough to tell keys apart. A weak password can be guessed from it. */
export function fingerprint(secret: string | Uint8Array): string {
  return createHash("sha256").update(secret).digest("hex").slice(0, 12);
}

function redactEvent(event: AuditEvent, values: ValueRedactor, anonymizesIp: boolean): AuditEvent {
  const copy = { ...event, action: values.text(event.action) };
  if (event.summary) copy.summary = values.text(event.summary);
  if (event.service) copy.service = values.text(event.service);
  if (event.environment) copy.environment = values.text(event.environment);
  if (event.sessionId) copy.sessionId = values.text(event.sessionId);
  if (event.requestId) copy.requestId = values.text(event.requestId);
  if (event.actor) copy.actor = redactFields(event.actor, values);
  if (event.target) copy.target = redactFields(event.target, values);
  if (event.error) copy.error = redactFields(event.error, values);
  if (event.client) copy.client = redactFields(event.client, values);
  if (event.changes) copy.changes = redactChanges(event.changes, event, values);
  if (event.details !== undefined) copy.details = values.value(event.details);
  if (event.attributes) copy.attributes = values.value(event.attributes) as JsonObject;
  if (event.resource) copy.resource = values.value(event.resource) as JsonObject;

  if (anonymizesIp && event.client?.ip) copy.client = { ...copy.client, ip: anonymizeIp(event.client.ip) };
  const { type, id } = event.target ?? {};
  if (type && id && copy.target?.id !== id && values.judge(type) === "reference") {
    copy.target = { ...copy.target, id: values.named(type, id) as string };
  }
  return copy;
}

/** The event's own field names are not judged: an extra secret key `name` does not remove every actor's name. */
function redactFields<Fields extends object>(fields: Fields, values: ValueRedactor): Fields {
  let result = fields;
  for (const key in fields) {
    const redacted = values.value(fields[key] as Json);
    if (redacted !== fields[key]) result = { ...result, [key]: redacted };
  }
  return result;
}

function redactChanges(changes: Changes, event: AuditEvent, values: ValueRedactor): Changes {
  const copy = { ...redactFields(changes, values) };
  // A bare value has no key to judge it by. The action or the target says what it is.
  for (const side of ["before", "after"] as const) {
    const value = changes[side];
    if (value && (typeof value === "string" || typeof value === "number") && changesSecret(event, values)) {
      copy[side] = REDACTED;
    }
  }
  return copy;
}

function changesSecret({ action, target }: AuditEvent, values: ValueRedactor): boolean {
  const subject = action.slice(0, action.lastIndexOf(".") + 1) || action;
  return [action, subject, target?.id, target?.name].some(
    (name) => name !== undefined && values.judge(name) === "secret",
  );
}
