import { setTimeout as sleep } from "node:timers/promises";
import { UnavailableError } from "../errors.js";
import type { Engine } from "../store/engine.js";
import { bind, raw, type Sql, sql } from "../store/sql.js";
import { advance, type Task } from "./task.js";

export type Table = "records" | "rejected_records";

/** On a cluster, parts and mutations belong to the local table under each distributed one. */
const TABLE_NAMES = raw("('records', 'records_local', 'rejected_records', 'rejected_records_local')");

const POLL_MILLIS = 100;
const OLD_PARTS_PATIENCE_MILLIS = 60_000;

/** Runs an `ALTER TABLE` command through the privileged path, and waits until every part has it. */
export async function alter(engine: Engine, table: Table, command: Sql, task: Task): Promise<void> {
  // By default the embedded engine waits for a mutation, and all ingest would wait with it.
  const options = engine.shared ? undefined : { settings: { mutations_sync: 0 } };
  await engine.privileged((connection) => connection.execute(sql`ALTER TABLE ${raw(table)} ${command}`, options));
  await awaitMutations(engine, task);
}

export async function awaitMutations(engine: Engine, task: Task): Promise<void> {
  for (;;) {
    const running = await engine.rows<{ id: string; parts: number; failure: string }>(sql`
      SELECT mutation_id AS id, parts_to_do AS parts, latest_fail_reason AS failure FROM system.mutations
      WHERE database = ${bind(engine.database)} AND table IN ${TABLE_NAMES} AND NOT is_done`);
    if (running.length === 0) return;
    // Reopening the embedded engine cancels a mutation's work, which it then takes up again.
    const failing = running.find(({ failure }) => failure !== "" && !failure.includes("(ABORTED)"));
    if (failing) {
      throw new UnavailableError(
        `ClickHouse cannot finish ${failing.id}, and keeps trying: ${failing.failure.slice(0, 300)} ` +
          "Mend the cause, then run the command again.",
      );
    }
    advance(task, `Rewriting parts, ${Math.max(...running.map(({ parts }) => parts))} to go`);
    await sleep(POLL_MILLIS);
  }
}

/**
 * Waits for the parts that mutations have replaced to leave the disk, and says how many are left. A server keeps them
 * for its `old_parts_lifetime`, which is too long to wait for.
 */
export async function awaitOldParts(engine: Engine, task: Task): Promise<number> {
  const patientUntil = performance.now() + (engine.shared ? 0 : OLD_PARTS_PATIENCE_MILLIS);
  const list = async (): Promise<string[]> => {
    // Naming `_state` makes the table show parts that are being deleted, too.
    const parts = await engine.rows<{ path: string }>(sql`
      SELECT concat(table, '/', name) AS path FROM system.parts
      WHERE database = ${bind(engine.database)} AND table IN ${TABLE_NAMES} AND _state NOT IN ('Active', 'PreActive')`);
    return parts.map(({ path }) => path);
  };
  const old = new Set(await list());
  for (let left = old.size; ; left = (await list()).filter((path) => old.has(path)).length) {
    if (left === 0 || performance.now() > patientUntil) return left;
    advance(task, "Waiting for old parts to leave the disk");
    await sleep(POLL_MILLIS);
  }
}

/** The `CREATE TABLE` statement of the table that holds the rows. */
export async function readDefinition(engine: Engine, table: Table): Promise<string> {
  const [row] = await engine.rows<{ definition: string }>(sql`
    SELECT create_table_query AS definition FROM system.tables
    WHERE database = ${bind(engine.database)} AND name IN ${bind([table, `${table}_local`], "Array(String)")}
      AND endsWith(engine, 'MergeTree')`);
  return row?.definition ?? "";
}
