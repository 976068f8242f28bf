import type { Counter, Meter } from "@opentelemetry/api";
import { type AuditEvent, isJsonObject, type Json } from "../../sdk/src/event.js";
import type { Redactor } from "../../sdk/src/redaction/index.js";
import { cutText, toJson } from "../../sdk/src/values.js";
import { UnavailableError } from "../errors.js";
import { fromColumnTime } from "../store/column-time.js";
import type { Connection } from "../store/engine.js";
import { insertRejected } from "../store/rejected.js";
import { decodeContent, fromContent, type Row } from "../store/row.js";
import type { Committer } from "./committer.js";
import type { Entry, Verdict } from "./entry.js";
import { prepareEntry, type Sender } from "./prepare.js";
import type { Retention } from "./retention.js";

export type { Sender };

/** An event, or a record that meant to be one and the reason that it cannot. */
export type Submission = { event: AuditEvent } | { reason: string; record: Json };

export type RejectionCode = "invalid" | "forbidden" | "conflict";

export interface Rejection {
  status: "rejected";
  code: RejectionCode;
  reason: string;
}

interface Refused extends Rejection {
  /** Not yet redacted. */
  record: unknown;
}

export type Receipt = Acceptance | Rejection;

class Acceptance {
  constructor(
    readonly status: "stored" | "repeated",
    private readonly entry: Entry,
  ) {}

  /** The row that stands in the table. It is built on demand, since OTLP never asks. */
  get row(): Row {
    return { ...decodeContent(this.entry.encoded), ...this.entry.envelope } as Row;
  }
}

/** Rejected records are for finding a sender's mistake, not a second trail. */
const MAX_REJECTED_KEEP_MILLIS = 30 * 86_400_000;
const MAX_REJECTED_LENGTH = 64 * 1024;

/** A smaller body takes less than a millisecond to decode, and need not queue behind large ones. */
const LARGE_BODY_BYTES = 32 * 1024;

export interface IngestOptions {
  committer: Committer;
  connection: Connection;
  redactor: Redactor;
  retention: Retention;
  meter: Meter;
}

/** The one way in, for every protocol: check, redact, drop repeats, seal, commit. */
export class Ingest {
  private readonly counters: Record<Receipt["status"], Counter>;

  constructor(private readonly options: IngestOptions) {
    const counter = (name: string, description: string): Counter => {
      const created = options.meter.createCounter(`otel_audit_events_${name}`, { description });
      created.add(0);
      return created;
    };
    this.counters = {
      stored: counter("accepted", "Events stored"),
      repeated: counter("repeated", "Events dropped because they were stored already"),
      rejected: counter("rejected", "Records that could not become events"),
    };
  }

  /**
   * Asked once for each request, so that one that goes in by parts is not refused halfway. Resolves when a body of this
   * size may be decoded, or throws `UnavailableError` where the queue is full.
   */
  async admit(bodyBytes = 0): Promise<void> {
    if (bodyBytes >= LARGE_BODY_BYTES) await this.options.committer.takeTurn();
    this.options.committer.assertRoom();
  }

  /** Gives a receipt for each submission once all are durable, or throws `UnavailableError`. */
  async submit(submissions: readonly Submission[], sender: Sender): Promise<Receipt[]> {
    // Nothing is awaited here, so the submissions can be freed while their commit is in flight.
    return this.store(
      submissions.map((submission) => this.prepare(submission, sender)),
      sender,
    );
  }

  private prepare(submission: Submission, sender: Sender): Entry | Refused {
    if (!("event" in submission)) return refuse("invalid", submission.reason, submission.record);
    return findFault(submission.event, sender) ?? prepareEntry(submission.event, sender, this.options.redactor);
  }

  private async store(prepared: (Entry | Refused)[], sender: Sender): Promise<Receipt[]> {
    const entries = prepared.filter((item): item is Entry => "encoded" in item);
    const verdicts = entries.length > 0 ? await this.options.committer.commit(entries) : [];

    let next = 0;
    const receipts = prepared.map((item) => ("encoded" in item ? toReceipt(item, verdicts[next++] as Verdict) : item));
    await this.keepRejected(
      receipts.filter((receipt) => receipt.status === "rejected"),
      sender,
    );
    this.count(receipts);
    return receipts;
  }

  private async keepRejected(refused: Refused[], sender: Sender): Promise<void> {
    if (refused.length === 0) return;
    const { connection, redactor, retention } = this.options;
    const records = refused.map((item) => {
      item.reason = redactor.text(item.reason).toWellFormed();
      const record = redactor.value(toJson(item.record));
      const tenant = sender.tenant ?? textField(record, "tenant");
      return {
        token_id: sender.tokenId,
        tenant,
        code: item.code,
        reason: item.reason,
        record: cutText(JSON.stringify(record), MAX_REJECTED_LENGTH),
        keepMillis: Math.min(retention({ tenant, action: textField(record, "action") }), MAX_REJECTED_KEEP_MILLIS),
      };
    });
    await insertRejected(connection, records).catch((cause: unknown) => {
      throw new UnavailableError("ClickHouse did not confirm the rejected records. Send them again.", { cause });
    });
  }

  private count(receipts: Receipt[]): void {
    const counts = { stored: 0, repeated: 0, rejected: 0 };
    for (const { status } of receipts) counts[status]++;
    for (const status of ["stored", "repeated", "rejected"] as const) this.counters[status].add(counts[status]);
  }
}

function findFault(event: AuditEvent, sender: Sender): Refused | undefined {
  if (event.action.trim() === "") return refuse("invalid", "The action is empty.", event);
  if (sender.tenant === undefined || !event.tenant || event.tenant === sender.tenant) return undefined;
  const reason = `The token writes for tenant ${quote(sender.tenant)} only, not for ${quote(event.tenant)}.`;
  return refuse("forbidden", reason, event);
}

function toReceipt(entry: Entry, { status, stored }: Verdict): Acceptance | Refused {
  if (status !== "conflict") return new Acceptance(status, stored);
  const reason = `Event ${quote(entry.content.id)} is stored already, with other content. The first stands.`;
  const time = entry.time && fromColumnTime(entry.time);
  return refuse("conflict", reason, { time, ...fromContent(decodeContent(entry.encoded)) });
}

function refuse(code: RejectionCode, reason: string, record: unknown): Refused {
  return { status: "rejected", code, reason, record };
}

function quote(text: string): string {
  return JSON.stringify(cutText(text, 200));
}

function textField(record: Json, name: string): string {
  const value = isJsonObject(record) ? record[name] : undefined;
  return typeof value === "string" ? cutText(value, 256) : "";
}
