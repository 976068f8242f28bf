import type { Engine } from "../../store/engine.js";
import { readMigrations } from "../../store/migrate.js";
import { bind, sql } from "../../store/sql.js";
import { readDefinition } from "../tables.js";
import type { Fault } from "./findings.js";

const CREATE_VIEW = /^CREATE OR REPLACE VIEW (\w+)[\s\S]*?\bAS\s+((?:SELECT|WITH)\b[\s\S]*)/m;

interface StoredTable {
  name: string;
  engine: string;
  engine_full: string;
  as_select: string;
}

/** Sound rows are no use behind a view that hides some, or under a TTL that is about to remove them. */
export async function findSchemaFaults(engine: Engine): Promise<Fault[]> {
  const tables = await engine.rows<StoredTable>(
    sql`SELECT name, engine, engine_full, as_select FROM system.tables WHERE database = ${bind(engine.database)}`,
  );
  const stored = new Map(tables.map((table) => [table.name, table]));
  const views = expectedViews();
  const messages = [
    ...(await checkRecords(engine, stored.get("records"))),
    ...(await checkViews(engine, views, stored)),
    ...(await checkColumns(engine, ["records", "records_local", ...views.keys()])),
  ];
  return messages.map((message) => ({ code: "schema", message }));
}

async function checkRecords(engine: Engine, table: StoredTable | undefined): Promise<string[]> {
  const isDistributed =
    table?.engine === "Distributed" && table.engine_full.includes(`'${engine.database}', 'records_local'`);
  if (!isDistributed && !table?.engine.endsWith("MergeTree")) return ["The table records was dropped or replaced."];
  const ttls = (await readDefinition(engine, "records")).match(/ TTL .*?(?= SETTINGS |$)/g) ?? [];
  return ttls.join() === " TTL expires_at" ? [] : ["The table records no longer has `TTL expires_at` as its one TTL."];
}

async function checkViews(
  engine: Engine,
  views: Map<string, string>,
  stored: Map<string, StoredTable>,
): Promise<string[]> {
  // The engine prints both, and puts the database's name before each table of the stored one.
  const bare = (text = ""): string => text.replaceAll("`", "").replaceAll(` ${engine.database}.`, " ");
  const messages: string[] = [];
  for (const [name, select] of views) {
    const [expected] = await engine.rows<{ text: string }>(sql`SELECT formatQuerySingleLine(${bind(select)}) AS text`);
    const view = stored.get(name);
    // A materialized view can have the same query, and rows of its own.
    if (view?.engine === "View" && bare(view.as_select) === bare(expected?.text)) continue;
    messages.push(`The view ${name} was dropped or replaced, so its readers may not see what is stored.`);
  }
  return messages;
}

/** An alias could show the sealed value to whoever verifies, and another to everyone else. */
async function checkColumns(engine: Engine, tables: string[]): Promise<string[]> {
  const aliases = await engine.rows<{ table: string; name: string }>(sql`
    SELECT table, name FROM system.columns
    WHERE database = ${bind(engine.database)} AND table IN ${bind(tables, "Array(String)")} AND default_kind = 'ALIAS'`);
  return aliases.map(({ table, name }) => `The column ${name} of ${table} is computed as it is read, and not stored.`);
}

/** Each view's query, as the last migration to define it has it. */
function expectedViews(): Map<string, string> {
  const matches = readMigrations().flatMap(({ statements }) => statements.map((text) => CREATE_VIEW.exec(text)));
  return new Map(matches.flatMap((match) => (match ? [[match[1] as string, match[2] as string]] : [])));
}
