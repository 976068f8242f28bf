import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { filesHolding } from "../integrity/trail.js";
import { scratchDirectory, type TestCollector } from "../support/collector.js";
import { Application } from "./applications.js";
import { afterPowerCut, canMountImage, canMountMemory, journalledDisk, smallDisk } from "./disk.js";
import { BALANCED, settle } from "./ledger.js";
import { startRestartable } from "./restartable.js";

function applicationOf(collector: TestCollector, spool: object) {
  const logger = { service: "shop", url: collector.url, token: collector.adminToken, spool };
  return new Application({ logger, isImpatient: true, padding: 200 });
}

const storedBy = (collector: TestCollector) => async () => (await collector.stats({ action: "order.*" })).total;
const codesOf = (application: Application) => () => application.errors().map(({ code }) => code);

describe.skipIf(!canMountMemory)("a full disk (needs the right to mount)", () => {
  test("under the collector refuses events, says why, still answers searches, and takes them once there is room", async () => {
    const disk = smallDisk(64);
    const collector = await startRestartable({ data: join(disk.path, "data") });
    const application = applicationOf(collector, { directory: scratchDirectory() });
    await application.record(500);
    await expect.poll(storedBy(collector)).toBe(500);

    // The disk runs out in the middle of a commit, at another step for each size.
    for (const leave of [600_000, 300_000, 100_000, 0]) {
      disk.fill(leave);
      await application.record(500);
    }
    await expect.poll(codesOf(application)).toContain("export_failed");
    await expect.poll(() => collector.output.stderr).toMatch(/no space left|not enough space/i);
    disk.fill();
    const refused = await collector.request("/api/v1/events", { body: { action: "refused" } });
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "1"]);
    expect(refused.body.detail).toMatch(/disk is full/);
    expect((await collector.events({ action: "order.*", limit: "500" })).length).toBe(500);

    disk.free();
    await application.finish();
    expect(await settle(collector, [application])).toMatchObject({ stored: 2500, lost: 0, balance: BALANCED });
  });

  test("stops a collector's start with one line that names the cause, and harms nothing", async () => {
    const disk = smallDisk(64);
    const collector = await startRestartable({ data: join(disk.path, "data") });
    const application = applicationOf(collector, { directory: scratchDirectory() });
    await application.record(500);
    await expect.poll(storedBy(collector)).toBe(500);
    await collector.kill();
    await application.record(500);

    for (const leave of [16_384, 0]) {
      disk.fill(leave);
      const failure = await collector.startAgain().catch((error) => error.message);
      expect(failure).toMatch(/disk is full/);
      expect(failure).not.toMatch(/\n\s+at /);
    }

    disk.free();
    const again = await collector.startAgain();
    await application.finish();
    expect(await settle(again, [application])).toMatchObject({ stored: 1000, lost: 0, balance: BALANCED });
  });

  test("under an application moves events to memory, then drops and reports each, and the trail shows the gap", async () => {
    const disk = smallDisk(1);
    const collector = await startRestartable();
    await collector.kill();
    const application = applicationOf(collector, { directory: join(disk.path, "spool"), maxMemoryBytes: 500_000 });
    await application.record(3000);
    expect(codesOf(application)()).toEqual(expect.arrayContaining(["spool_unavailable", "spool_full"]));

    const again = await collector.startAgain();
    await application.finish();
    const ledger = await settle(again, [application]);
    expect(ledger).toMatchObject({ recorded: 3000, lossesInTrail: ledger.lost, balance: BALANCED });
    // More than the disk alone could hold.
    expect(ledger.stored).toBeGreaterThan(1300);
    expect(ledger.lost).toBeGreaterThan(0);
  });

  test("under an application is reported each time, and what waits in memory moves to the spool once there is room", async () => {
    const disk = smallDisk(4);
    let collector = await startRestartable();
    const application = applicationOf(collector, { directory: join(disk.path, "spool") });
    for (const stored of [200, 400]) {
      disk.fill();
      await application.record(100);
      disk.free();
      await expect.poll(storedBy(collector)).toBe(stored - 100);
      await application.record(100);
      await expect.poll(storedBy(collector)).toBe(stored);
    }
    expect(codesOf(application)().filter((code) => code === "spool_unavailable")).toHaveLength(2);

    await collector.kill();
    disk.fill();
    await application.record(100);
    disk.free();
    const last = application.recorded().at(-1);
    await expect.poll(() => filesHolding(disk.path, last)).not.toEqual([]);
    await application.kill();
    application.start();
    collector = await collector.startAgain();
    await application.finish();
    expect(await settle(collector, [application])).toMatchObject({ stored: 500, lost: 0, balance: BALANCED });
  });
});

describe.skipIf(!canMountImage)("a power cut (needs mkfs.ext4 and the right to mount an image)", () => {
  test("under the collector takes nothing that it had confirmed", async () => {
    const commits = 30;
    const disk = journalledDisk();
    const collector = await startRestartable({ data: join(disk.path, "data") });
    const token = await collector.createToken({ role: "read" });
    for (let count = 0; count < commits; count++) await collector.record(Array(50).fill({ action: "order.pay" }));
    await collector.kill();

    const again = await collector.startAgain({ data: join(afterPowerCut(disk).path, "data") });
    expect((await again.request("/api/v1/stats?action=order.pay", { token })).body.total).toBe(commits * 50);
    expect((await again.request("/api/v1/verify", { body: {} })).body).toMatchObject({ ok: true, findings: [] });
    await again.kill();
  });
});
