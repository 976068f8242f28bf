import { randomBytes } from "node:crypto";
import { statSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { runCli, startCollector, type TestCollector } from "../support/collector.js";
import { filesBelow, verifyRunning, withRetention } from "./trail.js";

const DAY = 86_400;
const keptSeconds = ({ expiresAt, receivedAt }) =>
  expiresAt && Math.floor((Date.parse(expiresAt) - Date.parse(receivedAt)) / 1000);

describe("retention", () => {
  let collector: TestCollector;
  const kept = async (id) => keptSeconds((await collector.request(`/api/v1/events/${id}`)).body);

  beforeAll(async () => {
    const ttl_rules = [
      { tenant: "bank", action: "page.*", ttl: "30d" },
      { tenant: "bank", ttl: "10y" },
      { action: "page.*", ttl: "1s" },
      { action: "*_%.hold", ttl: "forever" },
    ];
    collector = await startCollector({ config: withRetention({ ttl: "90d", ttl_rules }) });
    await collector.record([
      { id: "both", tenant: "bank", action: "page.view" },
      { id: "tenant", tenant: "bank", action: "loan.grant" },
      { id: "hold", action: "legal_%.hold" },
      { id: "default", action: "legal_x.hold", time: "2001-01-01T00:00:00Z" },
      { id: "doomed", action: "draft.save" },
    ]);
  });

  it("keeps each event by the first rule that matches, counted from its receipt", async () => {
    const found = await Promise.all(["both", "tenant", "hold", "default"].map(kept));
    expect(found).toEqual([30 * DAY, 3650 * DAY, undefined, 90 * DAY]);
  });

  it("shows what expires when", async () => {
    const { rules, schedule } = JSON.parse((await collector.cli(["retention", "--json"])).stdout);
    expect(rules.slice(0, 4)).toMatchObject([
      { ttl: "30d", events: 1 },
      { ttl: "10y", events: 1 },
      { ttl: "1s", events: 0 },
      { ttl: "forever", events: 1 },
    ]);
    expect(rules.map(({ outdated }) => outdated)).toEqual([0, 0, 0, 0, 0]);
    expect(schedule.slice(-2)).toEqual([
      { within: "later", events: 1 },
      { within: "never", events: 1 },
    ]);
  });

  it("takes expired events out of the stats and off the disk, with no false alarm meanwhile", async () => {
    const sizeOf = (file) => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    const diskBytes = () => filesBelow(collector.data).reduce((sum, file) => sum + sizeOf(file), 0);
    // Each takes 100 kB or more, as the five that stay show.
    const bulky = (action) => ({ action, details: [...randomBytes(100_000)].join("") });
    await collector.record([...Array(5).fill("stays"), ...Array(20).fill("page.view")].map(bulky));

    const reports = [];
    await expect
      .poll(
        async () => {
          reports.push(await verifyRunning(collector));
          return diskBytes();
        },
        { interval: 400 },
      )
      .toBeLessThan(1.5e6);
    await expect.poll(diskBytes).toBeGreaterThan(5e5);
    expect((await collector.stats({ action: "page.view" })).total).toBe(1);
    expect(reports.flatMap(({ findings }) => findings)).toEqual([]);
    expect(await verifyRunning(collector)).toMatchObject({ ok: true, expired: 20 });
  });

  it("gives changed rules to new events only, and to stored ones after a dry run", async () => {
    await collector.stop();
    const withoutRules = await runCli(["retention", "apply", "--yes", "--data", collector.data]);
    expect(withoutRules).toMatchObject({ code: 1, stderr: expect.stringContaining("--config") });
    const ttl_rules = [
      { action: "draft.*", ttl: "1s" },
      { action: "*.hold", ttl: "7d" },
      { tenant: "bank", ttl: 0 },
    ];
    collector = await collector.startAgain({ config: withRetention({ ttl: "90d", ttl_rules }) });
    expect((await collector.record({ action: "new.hold" })).map(keptSeconds)).toEqual([7 * DAY]);

    const dryRun = await collector.cli(["retention", "apply"]);
    expect(dryRun.stdout).toContain(
      "Would change the expiry of 5 events in 1 commit: 2 kept longer, 2 kept less long, 1 gone",
    );
    expect(await kept("doomed")).toBe(90 * DAY);

    expect((await collector.cli(["retention", "apply", "--yes"])).stdout).toContain("Changed the expiry of 5 events");
    expect(await Promise.all(["both", "hold", "default"].map(kept))).toEqual([undefined, 7 * DAY, 7 * DAY]);
    expect((await collector.request("/api/v1/events/doomed")).status).toBe(404);
    expect(await collector.events({ action: "audit.retention" })).toMatchObject([
      { details: { events: 5, expired: 1 } },
    ]);
    expect(await verifyRunning(collector)).toMatchObject({ ok: true, amended: 1, notices: [] });
  });
});
