import type { Ingest, Receipt, Sender } from "../pipeline/ingest.js";
import { DecodedSize } from "./decoded-size.js";
import { type Encoding, OTLP_JSON, type PartialSuccess } from "./encodings.js";
import { toSubmissions } from "./to-submissions.js";

const MAX_REASONS = 5;
const NOT_AUDIT =
  "Not an audit event, so not stored. An audit event has audit.action, or an event name and any audit.* attribute.";
const NO_RESOURCE_LOGS =
  "The body has no resourceLogs, so nothing was stored. OTLP/JSON names are in lowerCamelCase; " +
  "plain events go to /api/v1/events.";

/** OTLP's `Export`, for both transports. It resolves once the events are durable, with what was left out. */
export function exportLogs(
  body: Buffer,
  encoding: Encoding,
  sender: Sender,
  ingest: Ingest,
): Promise<PartialSuccess | undefined> {
  const size = new DecodedSize(body.length);
  const request = encoding.decode(body, size);
  if (request.length === 0) {
    const warning = { rejectedLogRecords: 0, errorMessage: NO_RESOURCE_LOGS };
    return Promise.resolve(encoding === OTLP_JSON && holdsOtherJson(body) ? warning : undefined);
  }
  const { submissions, otherLogs } = toSubmissions(request, size);
  // Not `await`, which would keep the decoded request in memory until the commit.
  return ingest.submit(submissions, sender).then((receipts) => partialSuccess(receipts, otherLogs));
}

/** Unknown fields must be ignored, but a sender whose whole body is unknown should hear of it. */
function holdsOtherJson(body: Buffer): boolean {
  return body.includes(":") && !body.includes('"resourceLogs"');
}

function partialSuccess(receipts: Receipt[], otherLogs: number): PartialSuccess | undefined {
  const counts = new Map<string, number>(otherLogs > 0 ? [[NOT_AUDIT, otherLogs]] : []);
  let rejectedLogRecords = otherLogs;
  for (const receipt of receipts) {
    if (receipt.status !== "rejected") continue;
    rejectedLogRecords++;
    counts.set(receipt.reason, (counts.get(receipt.reason) ?? 0) + 1);
  }
  if (rejectedLogRecords === 0) return undefined;

  const reasons = [...counts]
    .slice(0, MAX_REASONS)
    .map(([reason, count]) => `${count} ${count === 1 ? "record" : "records"}: ${reason}`);
  if (counts.size > MAX_REASONS) reasons.push("The other reasons are in audit.rejected.");
  return { rejectedLogRecords, errorMessage: reasons.join(" ") };
}
