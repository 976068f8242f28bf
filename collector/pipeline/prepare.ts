import { hash } from "node:crypto";
import { changedPaths } from "../../sdk/src/changes.js";
import {
  type AuditEvent,
  type Changes,
  type JsonObject,
  MAX_ACTION_LENGTH,
  MAX_ID_LENGTH,
} from "../../sdk/src/event.js";
import { newEventId } from "../../sdk/src/id.js";
import type { Redactor } from "../../sdk/src/redaction/index.js";
import { cutText, detach } from "../../sdk/src/values.js";
import { parseColumnTime } from "../store/column-time.js";
import { encodeContent, toContent } from "../store/row.js";
import { decodeText } from "../store/tab-separated.js";
import { cutToDepth, cutToSize, isStorable } from "./cut.js";
import type { Entry } from "./entry.js";

export interface Sender {
  tokenId: string;
  /** The tenant that the token is bound to. Events without one get it. */
  tenant?: string;
}

/** The collector's own events have this token id and this service, and no sender's event has either. */
export const COLLECTOR: Sender = { tokenId: "collector" };
export const OWN_SERVICE = "otel-audit";

/** Makes an event fit to store. An odd value is mended, and what it was is kept under `audit.original.*`. */
export function prepareEntry(sent: AuditEvent, sender: Sender, redactor: Redactor): Entry {
  const event = { ...cutToDepth(sent) };
  event.id = event.id ? fitId(event, event.id) : newEventId();
  event.tenant = sender.tenant ?? event.tenant;
  if (event.service === OWN_SERVICE && sender !== COLLECTOR) event.service = `external:${OWN_SERVICE}`;
  if (event.changes) event.changes = withChangedPaths(event.changes);
  const time = event.time === undefined ? undefined : fitTime(event, event.time);

  const { resource } = event;
  event.resource = undefined;
  const redacted = redactor.event(event);
  redacted.resource = resource && redactResource(resource, redactor);
  if (redacted.action.length > MAX_ACTION_LENGTH) {
    keepOriginal(redacted, "action", redacted.action);
    redacted.action = cutText(redacted.action, MAX_ACTION_LENGTH);
  }

  let content = toContent(redacted);
  let encoded = encodeContent(content);
  if (!isStorable(encoded)) {
    content = toContent(cutToSize(redacted, encoded));
    encoded = encodeContent(content);
  }
  // The id is the line's first cell. Cut from the request instead, it would keep that part of the request alive.
  const id = decodeText(encoded.slice(0, encoded.indexOf("\t")));
  const names = { id, tenant: detach(content.tenant), action: detach(content.action) };
  return { content: names, encoded, time, isNew: !sent.id, tokenId: sender.tokenId };
}

let last: { redactor: Redactor; sent: JsonObject; redacted: JsonObject } | undefined;

/** The events of one OTLP request share their resource. */
function redactResource(sent: JsonObject, redactor: Redactor): JsonObject {
  if (last?.sent !== sent || last.redactor !== redactor) {
    last = { redactor, sent, redacted: redactor.value(sent) as JsonObject };
  }
  return last.redacted;
}

/** A hash stands in for an id that is too long, so that a retry is still known for one. */
function fitId(event: AuditEvent, id: string): string {
  if (id.length <= MAX_ID_LENGTH || [...id.slice(0, 2 * MAX_ID_LENGTH + 1)].length <= MAX_ID_LENGTH) return id;
  keepOriginal(event, "id", id);
  return `sha256:${hash("sha256", id)}`;
}

function fitTime(event: AuditEvent, time: string): string | undefined {
  const columnTime = parseColumnTime(time);
  if (columnTime === undefined) keepOriginal(event, "time", time);
  return columnTime;
}

/** A sender's list is kept too: it saw the values before they were redacted. */
function withChangedPaths({ before, after, changed }: Changes): Changes | undefined {
  if (before === undefined && after === undefined && !changed?.length) return undefined;
  const computed = changedPaths(before, after);
  return { before, after, changed: changed?.length ? [...new Set([...computed, ...changed])].sort() : computed };
}

function keepOriginal(event: AuditEvent, field: string, value: string): void {
  event.attributes = { ...event.attributes, [`audit.original.${field}`]: value };
}
