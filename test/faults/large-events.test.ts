// Two limits that each hold alone: an event may have 1 MiB, and a call may touch very many events.
import { afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { canWatchMemory, capMemory } from "./capped.js";

/** The collector at rest, and the 1 GiB that one search or statement may take. */
const CAP_MIB = 1536;
const COUNT = 250;

const summary = "text ".repeat(200_000);
const small = Array.from({ length: COUNT }, (_, number) => ({
  id: "1",
  time: new Date(Date.UTC(2026, 0, 1, 0, number)).toISOString(),
  action: "large",
}));

describe.skipIf(!canWatchMemory)(`with ${COUNT} events of 1 MB and ${CAP_MIB} MiB of memory`, () => {
  let collector: TestCollector;
  let peak: () => number;

  beforeAll(async () => {
    collector = await startCollector();
    for (let start = 0; start < COUNT; start += 10) {
      const body = small.slice(start, start + 10).map((event) => ({ ...event, summary }));
      await collector.request("/api/v1/events", { body, headers: { prefer: "return=minimal" } });
    }
    expect((await collector.stats({ action: "large" })).total).toBe(COUNT);
    await collector.kill();
  });

  beforeEach(async () => {
    collector = await collector.startAgain({ port: 0 });
    peak = capMemory(collector.pid, CAP_MIB);
  });

  afterEach(async () => {
    const mebibytes = peak();
    await collector.kill();
    expect(mebibytes).toBeLessThan(CAP_MIB);
  });

  /** The body of an answer, piece by piece. */
  async function open(path: string) {
    const response = await fetch(collector.url + path, {
      headers: { authorization: `Bearer ${collector.adminToken}` },
    });
    expect(response.status).toBe(200);
    return response.body;
  }

  test("small events that share their ids are judged", async () => {
    const statusOf = async (body) => (await collector.request("/api/v1/events", { body })).status;
    expect(await statusOf({ id: "1", action: "other", tenant: "another" })).toBe(201);
    expect(await statusOf({ id: "1", action: "large" })).toBe(409);
    expect(await statusOf(small)).toBe(409);
    expect(await statusOf({ ...small[7], summary })).toBe(201);
    expect((await collector.stats({ action: "large" })).total).toBe(COUNT);
  });

  test("the largest pages lead through all of them", async () => {
    const times = new Set();
    for (let cursor = ""; cursor !== undefined; ) {
      const { body } = await collector.request(`/api/v1/events?action=large&limit=1000${cursor}`);
      for (const { time } of body.events) times.add(time);
      cursor = body.hasMore ? `&cursor=${body.nextCursor}` : undefined;
    }
    expect(times.size).toBe(COUNT);
  });

  test.each(["jsonl", "csv", "parquet"])("they are exported as %s", async (format) => {
    let bytes = 0;
    for await (const chunk of await open(`/api/v1/export?action=large&format=${format}`)) bytes += chunk.length;
    // Parquet is compressed.
    expect(bytes).toBeGreaterThan(format === "parquet" ? COUNT : COUNT * summary.length);
  });

  test("the stream replays them", async () => {
    let bytes = 0;
    for await (const chunk of await open("/api/v1/stream?action=large&from=1d")) {
      bytes += chunk.length;
      if (bytes > COUNT * summary.length) break;
    }
    expect(bytes).toBeGreaterThan(COUNT * summary.length);
  });

  test("they verify", async () => {
    expect((await collector.request("/api/v1/verify", { body: {} })).body).toMatchObject({ ok: true });
  });
});
