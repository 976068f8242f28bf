import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, watch } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { SigningKey } from "../../collector/seal/keys.js";
import { filesHolding, verifyRunning, verifyStopped, withRetention } from "../integrity/trail.js";
import { startFront } from "../support/clickhouse-front.js";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";

const person = (name) => ({ id: `u_${name}`, name: `${name} Example`, email: `${name}@example.com` });

async function recordBy(collector: TestCollector, name: string, commits: number, size: number) {
  const event = { action: "file.open", actor: person(name), summary: `${name} Example opened a file` };
  for (let count = 0; count < commits; count++) await collector.record(Array(size).fill(event));
}

async function killErasureAt(step: string) {
  const first = await startCollector();
  await first.stop();
  // Replaced parts linger, so that the erasure cannot end before the kill comes.
  await queryStopped(first.data, "ALTER TABLE audit.records MODIFY SETTING old_parts_lifetime = 6");
  const collector = await first.startAgain();
  await recordBy(collector, "erin", 30, 1000);
  const response = await fetch(`${collector.url}/api/v1/erase`, {
    method: "POST",
    body: JSON.stringify({ actor: "u_erin" }),
    headers: {
      authorization: `Bearer ${collector.adminToken}`,
      accept: "application/x-ndjson",
      "content-type": "application/json",
    },
  });
  // The rehearsal reports some of the same steps, before anything has begun.
  let hasBegun = false;
  for await (const chunk of response.body) {
    hasBegun ||= (await collector.stats({ action: "audit.erase_start" })).total > 0;
    if (hasBegun && Buffer.from(chunk).includes(step)) break;
  }
  await collector.kill();
  return collector;
}

describe("an erasure that SIGKILL interrupts", () => {
  it.each(["Looking for events", "Rewriting parts", "Waiting for old parts"])(
    "at %s raises no alarm, and is finished at the next start",
    async (step) => {
      const collector = await killErasureAt(step);
      const pending = join(collector.data, "pending-operation.json");
      expect(await verifyStopped(collector.data)).toMatchObject({
        ok: true,
        notices: [expect.stringContaining("not done")],
      });

      const again = await collector.startAgain();
      await expect.poll(() => existsSync(pending)).toBe(false);
      expect(await verifyRunning(again)).toMatchObject({ ok: true, amended: 30, notices: [] });
      await again.stop();
      const named = "SELECT count() AS rows FROM audit.records WHERE toString(tuple(*)) LIKE '%erin%'";
      expect(await queryStopped(again.data, named)).toEqual([{ rows: 0 }]);
      expect(filesHolding(again.data, "erin@")).toEqual([]);
    },
  );
});

it("a backup that SIGKILL interrupts leaves no copy behind, and the next one restores", async () => {
  const collector = await startCollector();
  const bulky = () => ({ action: "file.save", details: [...randomBytes(100_000)].join("") });
  for (let count = 0; count < 10; count++) await collector.record(Array.from({ length: 10 }, bulky));
  const file = join(scratchDirectory(), "trail.tar");
  const staging = join(collector.data, "staging");
  const watcher = watch(collector.data, (_change, name) => name === "staging" && collector.kill());
  const interrupted = await collector.cli(["backup", file]);
  watcher.close();
  await collector.kill();
  expect(interrupted.code).toBe(1);
  expect(readdirSync(dirname(file))).toEqual([]);
  expect(existsSync(staging)).toBe(true);

  const again = await collector.startAgain();
  expect(existsSync(staging)).toBe(false);
  expect((await again.cli(["backup", file])).code).toBe(0);
  await again.stop();
  const data = join(scratchDirectory(), "restored");
  expect(await runCli(["restore", file, "--data", data])).toMatchObject({ code: 0 });
  const saved = "SELECT count() AS rows FROM audit.events WHERE action = 'file.save'";
  expect(await queryStopped(data, saved)).toEqual([{ rows: 100 }]);
});

it("a change of retention that is held up until some of its events have expired raises no alarm", async () => {
  const first = await startCollector({ config: withRetention({ ttl_rules: [{ action: "brief", ttl: "50s" }] }) });
  const [brief] = await first.record([{ action: "brief" }, { id: "long", action: "long" }]);
  await first.stop();
  // The mutation has to compute this column anew, so it fails and stays queued, as it would over a crash.
  const brake = "COLUMN brake UInt8 MATERIALIZED throwIf(action = 'long' AND toYear(expires_at) > 2100)";
  await queryStopped(first.data, `ALTER TABLE audit.records ADD ${brake}`);
  const config = withRetention({ ttl: "forever" });
  const second = await first.startAgain({ config });
  expect((await second.cli(["retention", "apply", "--yes"])).stderr).toContain("ClickHouse cannot finish");
  await second.kill();

  await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(brief.expiresAt));
  const left = "SELECT id FROM audit.records WHERE action = 'brief'";
  await expect.poll(() => queryStopped(second.data, "SELECT sleep(2)", left)).toEqual([]);
  await queryStopped(second.data, "ALTER TABLE audit.records MODIFY COLUMN brake UInt8 MATERIALIZED 0");

  const third = await second.startAgain({ config });
  await expect.poll(() => existsSync(join(third.data, "pending-operation.json"))).toBe(false);
  expect(await verifyRunning(third)).toMatchObject({ ok: true, expired: 1, notices: [] });
  expect((await third.request("/api/v1/events/long")).body.expiresAt).toBeUndefined();
  await third.stop();
});

it("erases a person from rows that have expired but are still on disk", async () => {
  const collector = await startCollector({ config: withRetention({ ttl_rules: [{ action: "file.*", ttl: "3s" }] }) });
  await collector.stop();
  await queryStopped(
    collector.data,
    "ALTER TABLE audit.records MODIFY SETTING max_number_of_merges_with_ttl_in_pool = 0",
  );
  const again = await collector.startAgain();
  await recordBy(again, "gus", 1, 5);
  await expect.poll(async () => (await again.stats({ action: "file.open" })).total).toBe(0);
  expect((await again.cli(["erase", "--actor", "u_gus"])).code).toBe(0);
  await again.kill();
  const found = await queryStopped(
    again.data,
    `SELECT (SELECT count() FROM audit.records WHERE actor_id = 'u_gus') AS rows,
      (SELECT count() FROM system.mutations WHERE command LIKE '%DELETE%') AS deletions`,
  );
  expect(found).toEqual([{ rows: 0, deletions: 1 }]);
});

describe("two collectors on one server", () => {
  let front: Awaited<ReturnType<typeof startFront>>;
  let one: TestCollector;
  let two: TestCollector;
  const env = { AUDIT_ADMIN_TOKEN: "the-admin-token-of-both-collectors" };

  beforeAll(async () => {
    front = await startFront({ directory: scratchDirectory() });
    const exporters = { clickhouse: { endpoint: front.url, ttl_rules: [{ action: "page.*", ttl: "1s" }] } };
    const key = SigningKey.generate();
    one = await startCollector({
      env,
      config: { exporters, processors: { seal: { trusted_keys: [key.verifier.text] } } },
    });
    const trusted_keys = [readFileSync(join(one.data, "trusted-keys"), "utf8").trim()];
    two = await startCollector({
      env,
      config: { exporters, processors: { seal: { signing_key: key.toPem(), trusted_keys } } },
    });
  });
  afterAll(() => front.stop());

  it("raise no false alarm while both ingest, events expire and one erases", async () => {
    await Promise.all([one, two].map((collector) => recordBy(collector, "fay", 6, 500)));
    let isDone = false;
    const repeat = async (work) => {
      while (!isDone) await work();
    };
    const reports = [];
    const beside = Promise.all([
      ...[one, two].map((collector) => repeat(() => collector.record([{ action: "page.view" }, { action: "kept" }]))),
      repeat(async () => reports.push(await verifyRunning(two))),
    ]);
    const erased = await one.request("/api/v1/erase", { body: { actor: "u_fay" } });
    isDone = true;
    await beside;
    expect(erased.body).toMatchObject({ events: 6000, commits: 12 });
    expect(reports.length).toBeGreaterThan(1);
    expect(reports.flatMap(({ findings }) => findings)).toEqual([]);
    expect(await verifyRunning(two)).toMatchObject({ ok: true, amended: 12, notices: [] });
    expect(await front.query("SELECT id FROM audit.records WHERE toString(tuple(*)) LIKE '%fay%'")).toEqual([]);
  });

  it("let one rewrite at a time, and finish the erasure of one that was killed", async () => {
    await recordBy(two, "hal", 6, 500);
    const pending = join(two.data, "pending-operation.json");
    const erasing = two.cli(["erase", "--actor", "u_hal"]);
    const begun = "SELECT id FROM audit.events WHERE action = 'audit.erase_start'";
    await expect.poll(async () => (await front.query(begun)).length, { interval: 5 }).toBe(2);
    await two.kill();
    await erasing;
    expect((await one.cli(["erase", "--actor", "u_other"])).stderr).toContain("under way");
    expect(existsSync(join(one.data, "pending-operation.json"))).toBe(false);

    two = await two.startAgain();
    await expect.poll(() => existsSync(pending)).toBe(false);
    expect(await verifyRunning(one)).toMatchObject({ ok: true, amended: 18, notices: [] });
    expect(await front.query("SELECT id FROM audit.records WHERE actor_id = 'u_hal'")).toEqual([]);
  });

  it("do not trust each other's chain without its key", async () => {
    const keys = [(await one.request("/api/v1/keys")).body.current];
    expect((await verifyRunning(one, { keys })).findings).toMatchObject([{ code: "untrusted_key", sequence: 1 }]);
  });

  it("report an event that both stored, as a notice", async () => {
    const event = { id: "twice", time: "2026-01-01T00:00:00Z", action: "a" };
    await one.record(event);
    // Hidden for a moment, as it would be while its insert is in flight.
    await front.query("CREATE TABLE audit.aside ENGINE = Memory AS SELECT * FROM audit.records WHERE id = 'twice'");
    await front.query("ALTER TABLE audit.records DELETE WHERE id = 'twice'");
    await two.record(event);
    await front.query("INSERT INTO audit.records SELECT * FROM audit.aside");
    expect(await verifyRunning(one)).toMatchObject({
      ok: true,
      notices: [expect.stringMatching(/twice.*: 1\. .*"twice"/)],
    });
  });

  it("notice a tail cut off under a running collector, with no checkpoint", async () => {
    const [{ commit }] = await one.record({ action: "last" });
    await front.query(
      `ALTER TABLE audit.records DELETE WHERE chain = '${commit.chain}' AND sequence >= ${commit.sequence}`,
    );
    expect((await verifyRunning(one)).findings).toMatchObject([{ code: "tail_cut", sequence: commit.sequence }]);
  });
});
