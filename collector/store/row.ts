import type { ActorType, AuditEvent, Json, JsonObject, Outcome, StoredEvent } from "../../sdk/src/event.js";
import { FOREVER, fromColumnTime } from "./column-time.js";
import { raw } from "./sql.js";
import { decodeText, decodeTexts, encodeCell, encodeLine } from "./tab-separated.js";

/** The columns that hold what the sender said. An absent value is the empty string. */
export type Content = ReturnType<typeof toContent>;

/** The columns that the commit fills in. Times are as `toColumnTime` writes them. */
export interface Envelope {
  kind: "event" | "seal";
  time: string;
  chain: string;
  sequence: number;
  position: number;
  received_at: string;
  expires_at: string;
  token_id: string;
  erased: boolean;
  /** The signed note, on a seal's row. */
  seal: string;
}

/** A row of the table `records`. */
export type Row = Envelope & Content;

let lastResource: { value: JsonObject | undefined; text: string } = { value: undefined, text: "" };

export const EMPTY_CONTENT: Content = toContent({ action: "" });

const CONTENT_COLUMNS = Object.keys(EMPTY_CONTENT) as (keyof Content)[];
const ENVELOPE_COLUMNS: (keyof Envelope)[] = [
  "kind",
  "time",
  "chain",
  "sequence",
  "position",
  "received_at",
  "expires_at",
  "token_id",
  "erased",
  "seal",
];

/** Every column of `records`, in the order that seals hash them. */
export const COLUMNS: readonly (keyof Row)[] = [...ENVELOPE_COLUMNS, ...CONTENT_COLUMNS];
export const COLUMN_LIST = raw(COLUMNS.join(", "));
export const ENVELOPE_LIST = raw(ENVELOPE_COLUMNS.join(", "));

/** What `encodeContent` gives, as ClickHouse computes it from a row. */
export const ENCODED_CONTENT = raw(`formatRowNoNewline('TabSeparated', ${CONTENT_COLUMNS.join(", ")})`);

/** The rows of `records` that readers see: events that have not expired. */
export const LIVE_EVENT = raw("kind = 'event' AND expires_at > now()");

export function toContent(event: AuditEvent) {
  const { actor, target, error, client } = event;
  return {
    id: event.id ?? "",
    action: event.action,
    outcome: (event.outcome ?? "unknown") as string,
    actor_id: actor?.id ?? "",
    actor_type: (actor?.type ?? "") as string,
    actor_name: actor?.name ?? "",
    actor_email: actor?.email ?? "",
    actor_roles: actor?.roles ?? [],
    target_type: target?.type ?? "",
    target_id: target?.id ?? "",
    target_name: target?.name ?? "",
    tenant: event.tenant ?? "",
    service: event.service ?? "",
    environment: event.environment ?? "",
    summary: event.summary ?? "",
    error_type: error?.type ?? "",
    error_message: error?.message ?? "",
    changes: objectText(event.changes),
    details: event.details === undefined ? "" : JSON.stringify(event.details),
    client_ip: client?.ip ?? "",
    client_user_agent: client?.userAgent ?? "",
    session_id: event.sessionId ?? "",
    request_id: event.requestId ?? "",
    trace_id: event.traceId ?? "",
    span_id: event.spanId ?? "",
    attributes: objectText(event.attributes),
    resource: resourceText(event.resource),
  };
}

/** The event that a row holds. Fields without a value are undefined, and so left out of its JSON. */
export function toEvent(row: Row): StoredEvent {
  const { id, ...said } = fromContent(row);
  return {
    id,
    time: fromColumnTime(row.time),
    receivedAt: fromColumnTime(row.received_at),
    ...said,
    expiresAt: row.expires_at === FOREVER ? undefined : fromColumnTime(row.expires_at),
    tokenId: row.token_id,
    commit: { chain: row.chain, sequence: row.sequence, position: row.position },
    erased: row.erased || undefined,
  };
}

export function fromContent(row: Content): AuditEvent & Pick<StoredEvent, "id" | "outcome"> {
  return {
    id: row.id,
    action: row.action,
    outcome: row.outcome as Outcome,
    actor: unlessEmpty({
      id: row.actor_id || undefined,
      type: (row.actor_type || undefined) as ActorType | undefined,
      name: row.actor_name || undefined,
      email: row.actor_email || undefined,
      roles: row.actor_roles.length > 0 ? row.actor_roles : undefined,
    }),
    target: unlessEmpty({
      type: row.target_type || undefined,
      id: row.target_id || undefined,
      name: row.target_name || undefined,
    }),
    tenant: row.tenant || undefined,
    service: row.service || undefined,
    environment: row.environment || undefined,
    summary: row.summary || undefined,
    error: unlessEmpty({ type: row.error_type || undefined, message: row.error_message || undefined }),
    changes: parseColumn(row.changes) as StoredEvent["changes"],
    details: parseColumn(row.details),
    client: unlessEmpty({ ip: row.client_ip || undefined, userAgent: row.client_user_agent || undefined }),
    sessionId: row.session_id || undefined,
    requestId: row.request_id || undefined,
    traceId: row.trace_id || undefined,
    spanId: row.span_id || undefined,
    attributes: parseColumn(row.attributes) as JsonObject | undefined,
    resource: parseColumn(row.resource) as JsonObject | undefined,
  };
}

export function encodeContent(content: Content): string {
  return encodeLine(content, CONTENT_COLUMNS);
}

export function decodeContent(encoded: string): Content {
  const cells = encoded.split("\t");
  const values = CONTENT_COLUMNS.map((column, index) => {
    const decode = Array.isArray(EMPTY_CONTENT[column]) ? decodeTexts : decodeText;
    return [column, decode(cells[index] ?? "")];
  });
  return Object.fromEntries(values);
}

/** A row as one TabSeparated line: what is inserted, and the leaf that its seal covers. */
export function encodeRow(envelope: Envelope, encodedContent: string): string {
  // Spelled out in the order of ENVELOPE_COLUMNS, since this runs for every event.
  const { kind, time, chain, sequence, position, received_at, expires_at, token_id, erased, seal } = envelope;
  const place = `${kind}\t${time}\t${encodeCell(chain)}\t${sequence}\t${position}`;
  return `${place}\t${received_at}\t${expires_at}\t${encodeCell(token_id)}\t${erased}\t${encodeCell(seal)}\t${encodedContent}`;
}

function objectText(value: object | undefined): string {
  const text = value === undefined ? "" : JSON.stringify(value);
  return text === "{}" ? "" : text;
}

/** The events of one OTLP request share their resource. */
function resourceText(value: JsonObject | undefined): string {
  if (value !== lastResource.value) lastResource = { value, text: objectText(value) };
  return lastResource.text;
}

/** A column that was altered into something other than JSON is shown as the text it is, not as an error. */
function parseColumn(text: string): Json | undefined {
  if (text === "") return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function unlessEmpty<Group extends object>(group: Group): Group | undefined {
  return Object.values(group).some((value) => value !== undefined) ? group : undefined;
}
