import { readdirSync, readFileSync } from "node:fs";
import { UserError } from "../errors.js";
import type { Connection, Engine } from "./engine.js";
import { raw, sql } from "./sql.js";

export interface Migration {
  version: number;
  /** Each may run again, so an interrupted migration is simply repeated. */
  statements: string[];
}

const DIRECTORY = new URL("./migrations/", import.meta.url);

const VERSION_TABLE = `CREATE TABLE IF NOT EXISTS schema_migrations (version UInt32, applied_at DateTime('UTC'))
ENGINE = MergeTree ORDER BY version SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`;

/** Brings the database to this program's schema. The privileged path is opened only where there is work. */
export async function migrate(engine: Engine, mayAlter = true): Promise<void> {
  const known = readMigrations().at(-1)?.version ?? 0;
  const found = await schemaVersion(engine);
  if (found > known) {
    throw new UserError(
      `The database "${engine.database}" has schema version ${found}, and this program knows only up to ${known}. ` +
        "Upgrade otel-audit.",
    );
  }
  if (found === known) return;
  if (!mayAlter) {
    throw new UserError(
      `The database "${engine.database}" has schema version ${found}, this program needs ${known}, and create_schema ` +
        `is false. Run the statements that \`otel-audit schema --after ${found}\` prints, or \`otel-audit schema --apply\`.`,
    );
  }

  await engine.privileged(async (connection) => {
    // Collectors that start together take turns, and each statement may run again.
    const exclusive = `otel-audit-${engine.database}-migration`;
    for (const statement of statementsAfter(found)) await connection.execute(raw(statement), { exclusive });
  });
}

/** What takes a single server's schema from a version to the newest. */
export function statementsAfter(version: number): string[] {
  const steps = readMigrations()
    .filter((migration) => migration.version > version)
    .flatMap((migration) => [
      ...migration.statements,
      `INSERT INTO schema_migrations SELECT ${migration.version}, now()`,
    ]);
  return [VERSION_TABLE, ...steps];
}

export function readMigrations(): Migration[] {
  return readdirSync(DIRECTORY)
    .sort()
    .map((file) => ({
      version: Number.parseInt(file, 10),
      statements: readFileSync(new URL(file, DIRECTORY), "utf8")
        .split(/;[ \t\r]*$(?<!--.*)/m)
        .map((statement) => statement.trim())
        .filter((statement) => statement !== ""),
    }));
}

async function schemaVersion(connection: Connection): Promise<number> {
  const [table] = await connection.rows<{ result: number }>(sql`EXISTS TABLE schema_migrations`);
  if (!table?.result) return 0;
  const [row] = await connection.rows<{ version: number }>(sql`SELECT max(version) AS version FROM schema_migrations`);
  return row?.version ?? 0;
}
