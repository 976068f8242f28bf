import { isDeepStrictEqual } from "node:util";
import type { StoredEvent } from "../../sdk/src/event.js";
import { parseTime } from "../../sdk/src/time.js";
import { FOREVER, toColumnTime } from "../store/column-time.js";
import { encodeContent, encodeRow, type Row, toContent, toEvent } from "../store/row.js";
import { type Digest, hashLeaf } from "./merkle.js";

/** A leaf is the row's line as ClickHouse prints it in TabSeparated, with every column. */
export function hashRow(row: Row): Digest {
  return hashLeaf(encodeRow(row, encodeContent(row)));
}

/**
 * The row that an event of an archive or a proof was read from. The event is untrusted: this gives undefined unless the
 * row reads back as exactly that event, so nothing can be shown to an auditor that the leaf does not cover.
 */
export function toRow(untrusted: unknown): Row | undefined {
  try {
    const event = untrusted as StoredEvent;
    const { roles = [], ...actor } = event.actor ?? {};
    const content = toContent({ ...event, actor });
    const { chain, sequence, position } = event.commit;
    const row: Row = {
      ...(Object.fromEntries(Object.entries(content).map(([name, value]) => [name, String(value)])) as object as Row),
      actor_roles: roles.map(String),
      kind: "event",
      time: columnTime(event.time, 9),
      chain: String(chain),
      sequence: Number(sequence),
      position: Number(position),
      received_at: columnTime(event.receivedAt, 3),
      expires_at: event.expiresAt === undefined ? FOREVER : columnTime(event.expiresAt, 0),
      token_id: String(event.tokenId),
      erased: event.erased === true,
      seal: "",
    };
    return isDeepStrictEqual(JSON.parse(JSON.stringify(toEvent(row))), event) ? row : undefined;
  } catch {
    return undefined;
  }
}

let lastExpiresAt = "";
let lastExpiry = 0;

/** An `expires_at` in seconds since 1970. Neighbouring events mostly share it, and parsing is slow. */
export function expiryOf(expiresAt: string): number {
  if (expiresAt !== lastExpiresAt) {
    lastExpiry = Date.parse(`${expiresAt}Z`) / 1000;
    lastExpiresAt = expiresAt;
  }
  return lastExpiry;
}

function columnTime(text: string, decimals: 0 | 3 | 9): string {
  return toColumnTime(parseTime(text) ?? 0, decimals);
}
