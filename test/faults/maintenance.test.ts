// integrity.test.ts looks at what an interrupted erasure or backup leaves. Here the ledger is kept across them.
import { existsSync, watch } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory, type TestCollector } from "../support/collector.js";
import { Application } from "./applications.js";
import { BALANCED, settle } from "./ledger.js";
import { startRestartable } from "./restartable.js";

/** Kills the collector as soon as its data directory has an entry of this name. */
async function killOnceThere(collector: TestCollector, name: string, command: string[]) {
  const watcher = watch(collector.data, (_change, changed) => changed === name && collector.kill());
  const { code } = await collector.cli(command);
  watcher.close();
  await collector.kill();
  expect([code, existsSync(join(collector.data, name))]).toEqual([1, true]);
}

test("kills during a backup and an erasure cost no event that arrives meanwhile", async () => {
  let collector = await startRestartable();
  const spool = { directory: scratchDirectory() };
  const logger = { service: "shop", url: collector.url, token: collector.adminToken, spool };
  const application = new Application({ logger, isImpatient: true });
  await application.record(4500);
  await expect.poll(async () => (await collector.stats({ action: "order.*" })).total).toBe(4500);

  application.allow(4500);
  await killOnceThere(collector, "staging", ["backup", join(scratchDirectory(), "trail.tar")]);
  collector = await collector.startAgain();

  application.allow(4500);
  await killOnceThere(collector, "pending-operation.json", ["erase", "--actor", "u_3"]);
  collector = await collector.startAgain();
  await application.finish();
  await expect.poll(() => existsSync(join(collector.data, "pending-operation.json"))).toBe(false);

  // The fourth event was the person's first.
  expect((await collector.request(`/api/v1/events/${application.recorded()[3]}`)).body.erased).toBe(true);
  expect(await settle(collector, [application])).toMatchObject({ stored: 13_500, lost: 0, balance: BALANCED });
});
