import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { ReadAudit } from "../../collector/query/read-audit.js";
import { startCollector } from "../support/collector.js";

const MINUTE = 60_000;

describe("over time", () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  function setUp(onRecord = () => {}) {
    const recorded = [];
    const record = async (event) => {
      recorded.push(event);
      onRecord();
    };
    const audit = new ReadAudit({ record, tryRecord: record });
    const read = (query: string, id = "tok_1") => audit.note({ action: "audit.sql", caller: { actor: { id } }, query });
    return { recorded, read };
  }

  test("an hour of a busy dashboard is one event at once and one for each five minutes", () => {
    const { recorded, read } = setUp();
    for (let second = 0; second < 3600; second++) {
      read(`SELECT ${second}`);
      vi.advanceTimersByTime(1000);
    }
    expect(recorded.map(({ details }) => details.count)).toEqual([1, 299, ...Array(11).fill(300)]);
    expect(recorded[1].details.queries).toHaveLength(50);
  });

  test("a reader that asks again at each new event gets no more than one for each five minutes", () => {
    const { recorded, read } = setUp(() => setTimeout(() => read("SELECT 1"), 10));
    read("SELECT 1");
    vi.advanceTimersByTime(60 * MINUTE);
    expect(recorded).toHaveLength(13);
  });

  test("quiet records nothing, and each token's next read is an event at once", () => {
    const { recorded, read } = setUp();
    read("SELECT 1");
    vi.advanceTimersByTime(60 * MINUTE);
    read("SELECT 2");
    read("SELECT 3", "tok_2");
    expect(recorded.map(({ details }) => details.queries[0].query)).toEqual(["SELECT 1", "SELECT 2", "SELECT 3"]);
  });
});

test("searches are in the trail, those still being counted at a stop too", async () => {
  const collector = await startCollector();
  const token = await collector.createToken({ role: "read", name: "auditor" });
  for (const path of ["events?actor=a%40b", "stats", "stats", "events?limit=0"]) {
    await collector.request(`/api/v1/${path}`, { token });
  }
  await collector.stop();

  const events = await (await collector.startAgain()).events({ action: "audit.search", order: "asc" });
  expect(events).toMatchObject([
    { actor: { name: "auditor" }, details: { count: 1, queries: [{ query: "/api/v1/events actor=a@b" }] } },
    { details: { count: 3, failed: 1, queries: [{ query: "/api/v1/stats", count: 2 }, { count: 1 }] } },
  ]);
});
