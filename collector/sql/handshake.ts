import type { Connection } from "../store/engine.js";
import { sql } from "../store/sql.js";

/** What clickhouse-go asks first on each connection. */
export const HANDSHAKE = "SELECT displayName(), version(), revision(), timezone()";

/** Field 1: no overflow. Field 2: bucket -1. Field 0: the end. */
const BLOCK_INFO = [1, 0, 2, 0xff, 0xff, 0xff, 0xff, 0];

/**
 * clickhouse-go reads this one answer as a Native block of the protocol version that it asked for, which the embedded
 * engine cannot write. It reads later answers by the revision named here, and revision 0 is the plain Native format.
 */
export async function answerHandshake(connection: Connection): Promise<Buffer> {
  const [row] = await connection.rows<{ version: string }>(sql`SELECT version() AS version`);
  const columns = [
    column("displayName()", "String", shortString("otel-audit")),
    column("version()", "String", shortString(row?.version ?? "")),
    column("revision()", "UInt32", Buffer.alloc(4)),
    column("timezone()", "String", shortString("UTC")),
  ];
  return Buffer.concat([Buffer.from([...BLOCK_INFO, columns.length, 1]), ...columns]);
}

function column(name: string, type: string, value: Buffer): Buffer {
  const usualSerialization = Buffer.from([0]);
  return Buffer.concat([shortString(name), shortString(type), usualSerialization, value]);
}

/** For fewer than 128 ASCII characters, whose length is one byte. */
function shortString(text: string): Buffer {
  return Buffer.concat([Buffer.from([text.length]), Buffer.from(text)]);
}
