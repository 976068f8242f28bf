import { ATTRIBUTE } from "../../sdk/src/attributes.js";
import type { Ingest, Sender } from "../pipeline/ingest.js";
import { DecodedSize } from "./decoded-size.js";
import { type Encoding, OTLP_JSON, type PartialSuccess } from "./encodings.js";
import { toSubmissions } from "./to-submissions.js";
import type { Upload } from "./upload.js";

/** A larger request goes in by turns, so that others are served between them. Stock batches (8,192) take one. */
const EVENTS_PER_TURN = 10_000;
const MAX_REASONS = 5;
const NOT_AUDIT =
  "Not an audit event, so not stored. An audit event has audit.action, or an event name and any audit.* attribute.";
const NO_RECORDS =
  "The body has no resourceLogs[].scopeLogs[].logRecords, so nothing was stored. " +
  "OTLP/JSON names are in lowerCamelCase; plain events go to /api/v1/events.";

/** OTLP's `Export`, for both transports. It resolves once the events are durable, with what was left out. */
export async function exportLogs(
  { body, encoding, upload }: { body: Buffer; encoding: Encoding; upload: Upload },
  sender: Sender,
  ingest: Ingest,
): Promise<PartialSuccess | undefined> {
  await ingest.admit(body.length);
  const size = new DecodedSize(body.length, (bytes) => upload.countAs(bytes));
  const { submissions, otherLogs } = await toSubmissions(encoding.decode(body, size), size);
  if (submissions.length + otherLogs === 0 && holdsIgnoredData(body, encoding)) {
    return { rejectedLogRecords: 0, errorMessage: NO_RECORDS };
  }

  const countsByReason = new Map<string, number>(otherLogs > 0 ? [[NOT_AUDIT, otherLogs]] : []);
  while (submissions.length > 0) {
    for (const receipt of await ingest.submit(submissions.splice(0, EVENTS_PER_TURN), sender)) {
      if (receipt.status !== "rejected") continue;
      countsByReason.set(receipt.reason, (countsByReason.get(receipt.reason) ?? 0) + 1);
    }
  }
  return countsByReason.size > 0 ? partialSuccess([...countsByReason]) : undefined;
}

/** Unknown fields must be ignored, but a sender whose records all lay in such fields should hear of it. */
function holdsIgnoredData(body: Buffer, encoding: Encoding): boolean {
  if (body.includes(ATTRIBUTE.action)) return true;
  return encoding === OTLP_JSON && body.includes(":") && !body.includes('"resourceLogs"');
}

function partialSuccess(counts: [reason: string, count: number][]): PartialSuccess {
  const reasons = counts
    .slice(0, MAX_REASONS)
    .map(([reason, count]) => `${count} ${count === 1 ? "record" : "records"}: ${reason}`);
  if (counts.length > MAX_REASONS) reasons.push("The other reasons are in audit.rejected.");
  return { rejectedLogRecords: counts.reduce((sum, [, count]) => sum + count, 0), errorMessage: reasons.join(" ") };
}
