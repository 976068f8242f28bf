import { readdirSync, readFileSync } from "node:fs";
import { UserError } from "../errors.js";
import type { Connection, Engine } from "./engine.js";
import { bind, raw, sql } from "./sql.js";

export interface Migration {
  version: number;
  /** Each may run again, so an interrupted migration is simply repeated. */
  statements: string[];
}

const DIRECTORY = new URL("./migrations/", import.meta.url);

const VERSION_TABLE = `CREATE TABLE IF NOT EXISTS schema_migrations (version UInt32, applied_at DateTime('UTC'))
ENGINE = MergeTree ORDER BY version SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`;

/** Brings the database to this program's schema. The privileged path is opened only where there is work. */
export async function migrate(engine: Engine): Promise<void> {
  const migrations = readMigrations();
  const known = migrations.at(-1)?.version ?? 0;
  const found = await schemaVersion(engine);
  if (found > known) {
    throw new UserError(
      `The database "${engine.database}" has schema version ${found}, and this program knows only up to ${known}. ` +
        "Upgrade otel-audit.",
    );
  }
  if (found === known) return;

  await engine.privileged(async (connection) => {
    await connection.execute(raw(VERSION_TABLE));
    for (const migration of migrations.filter(({ version }) => version > found)) await apply(connection, migration);
  });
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

async function apply(connection: Connection, { version, statements }: Migration): Promise<void> {
  for (const statement of statements) await connection.execute(raw(statement));
  await connection.execute(sql`INSERT INTO schema_migrations SELECT ${bind(version, "UInt32")}, now()`);
}

async function schemaVersion(connection: Connection): Promise<number> {
  const [table] = await connection.rows<{ result: number }>(sql`EXISTS TABLE schema_migrations`);
  if (!table?.result) return 0;
  const [row] = await connection.rows<{ version: number }>(sql`SELECT max(version) AS version FROM schema_migrations`);
  return row?.version ?? 0;
}
