import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { ROOT, scratchDirectory, spawnNode, type TestCollector } from "../support/collector.js";
import { Application } from "./applications.js";
import { Clock, DAY, HOUR, hasFakeTime } from "./clock.js";
import { BALANCED, settle } from "./ledger.js";
import { startRestartable } from "./restartable.js";

const secondsFromNow = (time: string) => (Date.parse(time) - Date.now()) / 1000;
const storedBy = (collector: TestCollector) => async () => (await collector.stats({ action: "order.*" })).total;

/** Its exporter fails once. It steps its own clock back an hour in the pause that follows, and then commits. */
const STEP_DURING_PAUSE = `
import { writeFileSync } from "node:fs";
import { createAuditLogger } from ${JSON.stringify(pathToFileURL(join(ROOT, "dist/sdk/src/index.js")))};
let attempts = 0;
const exporter = { export: (logs, done) => done({ code: attempts++ === 0 ? 1 : 0 }), shutdown() {} };
const audit = createAuditLogger({ exporter, spool: false, onError: () => setImmediate(stepAndCommit) });
audit.record({ action: "first" });
const alive = setInterval(() => {}, 1000);
function stepAndCommit() {
  writeFileSync(process.env.FAKETIME_TIMESTAMP_FILE, "-3600");
  audit.commit({ action: "second" }).finally(() => clearInterval(alive));
}
`;

describe.skipIf(!hasFakeTime)("a clock that is stepped (needs libfaketime)", () => {
  test("back and forward on both sides, with kills between, loses and repeats nothing", async () => {
    const [collectorClock, applicationClock] = [new Clock(), new Clock()];
    let collector = await startRestartable({ env: collectorClock.env });
    const spool = { directory: scratchDirectory() };
    const logger = { service: "shop", url: collector.url, token: collector.adminToken, spool };
    const application = new Application({ logger, isImpatient: true, env: applicationClock.env });

    for (const [round, offset] of [-HOUR, 40 * DAY, -40 * DAY, HOUR, 0].entries()) {
      await application.record(300);
      collectorClock.set(offset);
      applicationClock.set(-offset);
      await application.record(300);
      const [{ receivedAt }] = await collector.record({ action: "probe" });
      expect(Math.abs(secondsFromNow(receivedAt) - offset)).toBeLessThan(600);

      application.order({ dieAtAnswer: true });
      application.allow(100);
      await application.death();
      if (round % 2 === 1) {
        await collector.kill();
        collector = await collector.startAgain();
      }
      application.start();
    }

    await application.finish();
    expect(await settle(collector, [application])).toMatchObject({ stored: 3500, lost: 0, balance: BALANCED });
  });

  test("back does not hide a person's events from erasure, or any from a new retention", async () => {
    const clock = new Clock(DAY);
    const collector = await startRestartable({ env: clock.env });
    await collector.record({ action: "file.open", actor: { id: "u_erin", name: "Erin Example" } });
    await collector.stop();
    clock.set(0);
    const again = await collector.startAgain({ config: { exporters: { clickhouse: { ttl: "30d" } } } });

    expect((await again.request("/api/v1/erase", { body: { actor: "u_erin" } })).body).toMatchObject({ events: 1 });
    expect((await again.cli(["retention", "apply", "--yes"])).code).toBe(0);
    const [event] = await again.events({ action: "file.open" });
    expect(JSON.stringify(event)).not.toMatch(/erin/i);
    expect(secondsFromNow(event.expiresAt)).toBeLessThan(32 * DAY);
  });

  test("back past the retention, as after a boot without a battery, does not make new events expire when it is put right", async () => {
    const clock = new Clock();
    const collector = await startRestartable({ env: clock.env });
    clock.set(-20 * 365 * DAY);
    const { status } = await collector.request("/api/v1/events", { body: { action: "order.pay" } });
    clock.set(0);
    expect([status, await storedBy(collector)()]).toEqual([201, 1]);
    expect((await collector.request("/api/v1/verify", { body: {} })).body).toMatchObject({ ok: true });
  });

  test("back while the SDK waits to try again does not hold up a commit", async () => {
    const clock = new Clock();
    const { output, exited } = spawnNode(["--input-type=module", "--eval", STEP_DURING_PAUSE], { env: clock.env });
    expect([await exited, output.stderr]).toEqual([0, ""]);
  });
});
