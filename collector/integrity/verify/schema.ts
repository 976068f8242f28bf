import type { Engine } from "../../store/engine.js";
import { readMigrations } from "../../store/migrate.js";
import { bind, sql } from "../../store/sql.js";
import { readDefinition } from "../tables.js";
import type { Fault } from "./findings.js";

const CREATE_VIEW = /^CREATE OR REPLACE VIEW (\w+)[\s\S]*?\bAS\s+((?:SELECT|WITH)\b[\s\S]*)/m;

/** Sound rows are no use behind a view that hides some, or under a TTL that is about to remove them. */
export async function findSchemaFaults(engine: Engine): Promise<Fault[]> {
  const views = await engine.rows<{ name: string; as_select: string }>(
    sql`SELECT name, as_select FROM system.tables WHERE database = ${bind(engine.database)}`,
  );
  const stored = new Map(views.map((view) => [view.name, view]));
  const messages: string[] = [];

  const ttls = (await readDefinition(engine, "records")).match(/ TTL .*?(?= SETTINGS |$)/g) ?? [];
  if (ttls.join() !== " TTL expires_at")
    messages.push("The table records no longer has `TTL expires_at` as its one TTL.");

  // The engine prints both, and puts the database's name before each table of the stored one.
  const bare = (text = ""): string => text.replaceAll("`", "").replaceAll(` ${engine.database}.`, " ");
  for (const [name, select] of expectedViews()) {
    const [expected] = await engine.rows<{ text: string }>(sql`SELECT formatQuerySingleLine(${bind(select)}) AS text`);
    if (bare(stored.get(name)?.as_select) !== bare(expected?.text)) {
      messages.push(`The view ${name} was dropped or replaced, so its readers may not see what is stored.`);
    }
  }
  return messages.map((message) => ({ code: "schema", message }));
}

/** Each view's query, as the last migration to define it has it. */
function expectedViews(): Map<string, string> {
  const matches = readMigrations().flatMap(({ statements }) => statements.map((text) => CREATE_VIEW.exec(text)));
  return new Map(matches.flatMap((match) => (match ? [[match[1] as string, match[2] as string]] : [])));
}
