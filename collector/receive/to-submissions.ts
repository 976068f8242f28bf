import { setImmediate } from "node:timers/promises";
import type { Json } from "../../sdk/src/event.js";
import type { Submission } from "../pipeline/ingest.js";
import { type DecodedSize, textSize } from "./decoded-size.js";
import type { LogRecord, ResourceLogs } from "./log-record.js";
import { asText, SLOT } from "./record-attributes.js";
import { timeOf, toEvent, toOrigin } from "./to-event.js";

/** Other requests get their turn this often. */
const RECORDS_PER_PAUSE = 2000;
const NO_ACTION = "The record has audit.* attributes but no action. Set audit.action to text, or set the event name.";

/** Picks the audit records out of a request, and counts the other logs. */
export async function toSubmissions(
  request: ResourceLogs[],
  size: DecodedSize,
): Promise<{ submissions: Submission[]; otherLogs: number }> {
  const submissions: Submission[] = [];
  let otherLogs = 0;
  for (const { resource, scopes } of request) {
    const origin = toOrigin(resource);
    const resourceSize = textSize(resource);
    for (const scope of scopes) {
      const before = submissions.length;
      for (const record of scope.records) {
        const action = actionOf(record);
        if (action !== undefined) submissions.push({ event: toEvent(record, action, scope, origin, size) });
        else if (hasAuditAttribute(record)) submissions.push({ reason: NO_ACTION, record: describe(record, resource) });
        else otherLogs++;
        if ((submissions.length + otherLogs) % RECORDS_PER_PAUSE === 0) await setImmediate();
      }
      // The resource and the scope are sent once, but every row holds a copy.
      const sharedSize = resourceSize + textSize([scope.name, scope.version, scope.attributes]);
      size.add((submissions.length - before) * sharedSize);
    }
  }
  return { submissions, otherLogs };
}

function actionOf(record: LogRecord): string | undefined {
  const action = asText(record.attributes.slots[SLOT.action]);
  if (action !== undefined || !hasAuditAttribute(record)) return action;
  return record.eventName || asText(record.attributes.slots[SLOT.eventName]);
}

function hasAuditAttribute(record: LogRecord): boolean {
  return Object.keys(record.attributes.rest() ?? {}).some((name) => name.startsWith("audit."));
}

function describe(record: LogRecord, resource: Json): Json {
  const time = timeOf(record) ?? null;
  const tenant = asText(record.attributes.slots[SLOT.tenant]) ?? null;
  return { time, tenant, body: record.body, attributes: record.attributes.rest() ?? {}, resource };
}
