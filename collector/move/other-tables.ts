import { splitLines } from "../integrity/lines.js";
import { advance, type Task } from "../integrity/task.js";
import type { Connection, Engine } from "../store/engine.js";
import { bind, raw, sql } from "../store/sql.js";

const BATCH_SIZE = 8 * 2 ** 20;

/** Copies tokens, rejected records and the like. Their readers fold equal rows into one, so a second run does no harm. */
export async function copyOtherTables(source: Engine, target: Connection, task: Task): Promise<void> {
  const tables = await source.rows<{ name: string }>(sql`
    SELECT name FROM system.tables
    WHERE database = ${bind(source.database)} AND endsWith(engine, 'MergeTree')
      AND name NOT IN ('records', 'schema_migrations')`);
  for (const { name } of tables) {
    advance(task, `Copying ${name}`);
    await copyTable(source, target, name);
  }
}

async function copyTable(source: Connection, target: Connection, table: string): Promise<void> {
  const columns = (await source.rows<{ name: string }>(raw(`DESCRIBE TABLE ${table}`))).map(({ name }) => name);
  let text = "";
  for await (const lines of splitLines(
    source.stream(raw(`SELECT ${columns.join(", ")} FROM ${table}`), "TabSeparated"),
  )) {
    text += `${lines.join("\n")}\n`;
    if (text.length < BATCH_SIZE) continue;
    await target.insert(table, columns, text);
    text = "";
  }
  if (text !== "") await target.insert(table, columns, text);
}
