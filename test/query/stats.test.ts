import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { compareRollups } from "../../collector/query/rollups.js";
import { readStats, statsQuerySchema } from "../../collector/query/stats.js";
import { anyTime, countsOf, groupBy, HOUR, type InProcess, makeEvents, startInProcess } from "./trail.js";

const EVENTS = [
  ...makeEvents(1500),
  ...["1900-01-01T00:00:00Z", "1969-12-31T23:59:59.500Z", "2261-12-31T23:59:59Z"].map((time) => {
    return { action: "clock.odd", outcome: "success", time };
  }),
];

let collector: InProcess;
beforeAll(async () => {
  collector = await startInProcess();
  // Stats are compared with the whole view, which must hold still meanwhile.
  collector.readAudit.note = () => {};
  for (let first = 0; first < EVENTS.length; first += 600) await collector.record(EVENTS.slice(first, first + 600));
});
afterAll(() => collector.stop());

const anyQuery = fc
  .record({
    range: fc.tuple(anyTime, anyTime).map((times) => times.sort()),
    ends: fc.constantFrom([], [0], [1], [0, 1]),
    filter: fc.constantFrom(
      ...[{}, {}, { action: "key.*" }, { outcome: "failure" }, { tenant: "acme" }, { actor: "u_3" }],
      { service: "billing", outcome: "success" },
    ),
  })
  .map(({ range, ends, filter }) => ({
    ...filter,
    ...Object.fromEntries(ends.map((end) => [end === 0 ? "since" : "until", range[end]])),
  }));

/** Checks every figure against the rows of `audit.events`, filtered and counted here. */
async function expectStatsToEqualTheView(seed: number) {
  const view = await collector.rows(
    "SELECT toUnixTimestamp64Milli(time) AS millis, action, outcome, actor_id AS actor, tenant, service FROM events",
  );
  const check = async ({ since, until, ...filter }) => {
    const rows = view
      .filter(({ millis }) => !(millis < Date.parse(since)) && !(millis >= Date.parse(until)))
      .filter((row) => Object.entries(filter).every(([name, value]) => row[name].match(`^${value}$`)));
    const ranked = (name: string) =>
      groupBy(rows, (row) => row[name])
        .filter(([key]) => key !== "")
        .map(([key, group]) => ({ [name]: key, count: group.length }))
        .sort((left, right) => right.count - left.count);

    const stats = await collector.get("stats", { ...filter, ...(since && { since }), ...(until && { until }) });
    expect(stats).toMatchObject({ ...countsOf(rows), actions: ranked("action"), actors: ranked("actor").slice(0, 10) });
    expect(stats.series.length).toBeLessThanOrEqual(100);
    stats.series.forEach(({ time, ...counts }, index) => {
      const start = Date.parse(stats.series[0].time) + index * stats.intervalMillis;
      const within = rows.filter(({ millis }) => millis >= start && millis < start + stats.intervalMillis);
      expect([Date.parse(time), counts]).toEqual([start, countsOf(within)]);
    });
  };
  const examples = [[{}], [{ since: "1969-12-31T23:59:00Z", until: "1970-01-01T00:01:00Z" }]];
  await fc.assert(fc.asyncProperty(anyQuery, check), { seed, numRuns: 18, examples });
}

describe("stats", () => {
  test("equal a count over the view, for any filter and range", () => expectStatsToEqualTheView(1));

  test("fill every bucket of a given interval, and give the rate as a percentage", async () => {
    const at = (minutes: string, outcome: string) => ({ action: "x", time: `2020-01-01T00:${minutes}:00Z`, outcome });
    await collector.record([at("00", "success"), at("05", "failure"), at("59", "unknown")]);
    const stats = await collector.get("stats", { since: "2020-01-01", until: "2020-01-01T01:00:00Z", interval: "20m" });
    expect(stats).toMatchObject({ successRate: 33.33, intervalMillis: HOUR / 3 });
    expect(stats.series).toEqual([
      { time: "2020-01-01T00:00:00.000Z", total: 2, successful: 1, failed: 1 },
      { time: "2020-01-01T00:20:00.000Z", total: 0, successful: 0, failed: 0 },
      { time: "2020-01-01T00:40:00.000Z", total: 1, successful: 0, failed: 0 },
    ]);
  });

  test("are zeros where nothing matches", async () => {
    const stats = await collector.get("stats", { actor: "nobody" });
    expect(stats).toMatchObject({ total: 0, successRate: 0, actions: [], actors: [], series: [] });
  });

  test("name the top actors on request", async () => {
    const { actors } = await collector.get("stats", { top: 3, names: true });
    expect(actors).toHaveLength(3);
    for (const { actor, name } of actors) expect(name).toBe(actor.replace("u_", "Name "));
  });

  test("read both rollups", async () => {
    const plans: string[] = [];
    const explaining = {
      async rows(query, options) {
        const plan = await collector.engine.rows({ text: `EXPLAIN ${query.text}`, params: query.params }, options);
        plans.push(...plan.map(({ explain }) => explain));
        return collector.engine.rows(query, options);
      },
    };
    await readStats(explaining, statsQuerySchema.parse({}), {});
    expect(plans.join("\n")).toContain("ReadFromMergeTree (counts_by_hour)");
    expect(plans.join("\n")).toContain("ReadFromMergeTree (counts_by_actor)");
  });

  test("leave out expired events that are still on disk", async () => {
    await collector.alter(
      "ALTER TABLE records MODIFY TTL expires_at + INTERVAL 1 DAY SETTINGS materialize_ttl_after_modify = 0",
      "ALTER TABLE records UPDATE expires_at = now() - 60 WHERE actor_id IN ('u_0', 'u_1') OR action = 'key.revoke' OR time < '1950-01-01'",
    );
    const [{ expired }] = await collector.rows("SELECT countIf(expires_at < now()) AS expired FROM records");
    expect(expired).toBeGreaterThan(300);
    await expectStatsToEqualTheView(2);
  });
});

describe("comparing rollups with the rows", () => {
  test("finds nothing after the TTL and a mutation have rewritten parts", async () => {
    await collector.alter(
      "ALTER TABLE records MODIFY TTL expires_at",
      "ALTER TABLE records UPDATE actor_id = 'erased' WHERE actor_id = 'u_2'",
    );
    expect(await collector.rows("SELECT countIf(expires_at < now()) AS expired FROM records")).toEqual([
      { expired: 0 },
    ]);
    expect(await compareRollups(collector.engine)).toEqual([]);
  });

  test("reports a rollup that was swapped for an older one", async () => {
    await collector.alter("OPTIMIZE TABLE records FINAL");
    const rollupPath = async () => {
      const [{ path }] = await collector.rows(
        "SELECT path FROM system.parts WHERE table = 'records' AND active ORDER BY rows DESC LIMIT 1",
      );
      return join(path, "counts_by_actor.proj");
    };
    const saved = join(collector.directory.path, "saved.proj");
    cpSync(await rollupPath(), saved, { recursive: true });
    await collector.alter("ALTER TABLE records UPDATE actor_id = 'u_5' WHERE actor_id = 'u_4'");
    const path = await rollupPath();
    rmSync(path, { recursive: true });
    cpSync(saved, path, { recursive: true });
    await collector.alter("SELECT 1");

    expect(await compareRollups(collector.engine)).toEqual([expect.stringContaining("counts_by_actor differs")]);
  });
});
