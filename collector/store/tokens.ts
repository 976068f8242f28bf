import type { Connection } from "./engine.js";
import { sql } from "./sql.js";
import { encodeLine } from "./tab-separated.js";

/** A row of the table `tokens`. Times are milliseconds since 1970, or 0 for never. */
export interface TokenRow {
  hash: string;
  id: string;
  name: string;
  /** An `api` token is made by an admin. A `link` opens the viewer once, and is exchanged for a `session`. */
  kind: "api" | "link" | "session";
  role: "ingest" | "read" | "admin";
  tenant: string;
  /** The token that it was made from, and dies with. */
  parent_id: string;
  created_at: number;
  expires_at: number;
  revoked_at: number;
}

const COLUMNS: (keyof TokenRow)[] = [
  "hash",
  "id",
  "name",
  "kind",
  "role",
  "tenant",
  "parent_id",
  "created_at",
  "expires_at",
  "revoked_at",
];

export function insertToken(connection: Connection, token: TokenRow): Promise<void> {
  return connection.insert("tokens", COLUMNS, `${encodeLine(token, COLUMNS)}\n`);
}

/** Each token once, as revoked where any of its rows says so. Links and sessions that have run out are left out. */
export function readTokens(connection: Connection): Promise<TokenRow[]> {
  return connection.rows<TokenRow>(sql`
    SELECT * FROM tokens
    WHERE kind = 'api' OR expires_at > toUnixTimestamp64Milli(now64())
    ORDER BY revoked_at DESC, created_at, id
    LIMIT 1 BY hash`);
}
