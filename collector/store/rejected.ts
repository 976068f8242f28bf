import { hash } from "node:crypto";
import { toColumnTime, toExpiry } from "./column-time.js";
import type { Connection } from "./engine.js";
import { encodeLine } from "./tab-separated.js";

export interface RejectedRecord {
  token_id: string;
  tenant: string;
  code: string;
  reason: string;
  /** Redacted JSON text. */
  record: string;
}

const SAID_COLUMNS = ["token_id", "tenant", "code", "reason", "record"] as const;
const COLUMNS = ["digest", "received_at", "expires_at", ...SAID_COLUMNS];

export function insertRejected(
  connection: Connection,
  records: readonly (RejectedRecord & { keepMillis: number })[],
): Promise<void> {
  const now = Date.now();
  const lines = records.map((record) => {
    const said = encodeLine(record, SAID_COLUMNS);
    return `${hash("sha256", said)}\t${toColumnTime(now, 3)}\t${toExpiry(now, record.keepMillis)}\t${said}\n`;
  });
  return connection.insert("rejected_records", COLUMNS, lines.join(""));
}
