import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { statementsAfter } from "../../collector/store/migrate.js";
import { runCli, scratchDirectory, startCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { Application } from "./applications.js";
import { draw, IS_FULL } from "./form.js";
import { BALANCED, settle } from "./ledger.js";
import { startRestartable, withHooks } from "./restartable.js";

const SCHEMA = `SELECT name, create_table_query FROM system.tables WHERE database = 'audit' ORDER BY name`;

let wholeSchema: object[];

beforeAll(async () => {
  const collector = await startCollector();
  await collector.stop();
  wholeSchema = await queryStopped(collector.data, SCHEMA);
});

/** Starts a collector once for each statement, or for a seeded few, and has it die while that statement runs. */
async function killDuring(statements: string[], data: string) {
  const count = IS_FULL ? statements.length : 4;
  const [chosen] = draw(fc.subarray(statements, { minLength: count, maxLength: count }), 1);
  const delays = draw(fc.nat(80), count);
  for (const [index, statement] of chosen.entries()) {
    const env = { ...withHooks("die-in-migration"), DIE_AT: statement, DIE_AFTER_MILLIS: String(delays[index] / 10) };
    const failure = await startCollector({ data, env }).catch((error) => error.message);
    expect(failure, statement).toMatch(/ended with null/);
  }
}

/** The statement that marks a version as done would, once through, keep the next start from reaching its victim. */
const changesAfter = (version: number) =>
  statementsAfter(version).filter((statement) => !statement.startsWith("INSERT"));

test("a first start that is killed again and again in its migrations ends with the whole schema", async () => {
  const data = join(scratchDirectory(), "data");
  await killDuring(changesAfter(0), data);

  const collector = await startCollector({ data });
  await collector.record({ action: "order.pay" });
  await collector.stop();
  expect(await queryStopped(data, SCHEMA)).toEqual(wholeSchema);
  expect((await runCli(["verify", "--data", data])).code).toBe(0);
});

test("an upgrade that is killed again and again keeps every event, and counts those from before it", async () => {
  const collector = await startRestartable();
  const spool = { directory: scratchDirectory() };
  const logger = { service: "shop", url: collector.url, token: collector.adminToken, spool };
  const application = new Application({ logger, isImpatient: true });
  await application.record(2000);
  await expect.poll(async () => (await collector.stats({ action: "order.*" })).total).toBe(2000);
  await collector.stop();

  // Back to version 1: tables, with no views or rollups.
  const projections = await queryStopped(collector.data, "SELECT name FROM system.projections WHERE table = 'records'");
  expect(projections).not.toEqual([]);
  await queryStopped(
    collector.data,
    ...projections.map(({ name }) => `ALTER TABLE audit.records DROP PROJECTION ${name}`),
    "DROP VIEW audit.events",
    "ALTER TABLE audit.schema_migrations DELETE WHERE version > 1",
  );
  await application.record(2000);
  await killDuring(changesAfter(1), collector.data);

  const again = await collector.startAgain();
  await application.finish();
  expect(await settle(again, [application])).toMatchObject({ stored: 4000, lost: 0, balance: BALANCED });
  expect(await queryStopped(again.data, SCHEMA)).toEqual(wholeSchema);
});
