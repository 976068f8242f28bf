// The limits that the manual states, each from on it and from just past it, against one collector with capped memory.
// Those that are counted in time or in calls at once are tried, set low, beside the tests of their own area.
import { gzipSync } from "node:zlib";
import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { auditRecord, exportRequest } from "../receive/otlp-request.js";
import { startCollector, type TestCollector } from "../support/collector.js";
import { canWatchMemory, capMemory } from "./capped.js";

/** The collector at rest, and the 1 GiB that one search or statement may take. */
const CAP_MIB = 1536;
const KIB = 1024;
const MIB = 1024 * KIB;

let collector: TestCollector;

const text = (length: number) => "x".repeat(length);
const list = (count: number, item = (index: number): unknown => `value${index}`) =>
  Array.from({ length: count }, (_, index) => item(index));
const nested = (levels: number) => (levels === 0 ? "core" : { level: nested(levels - 1) });

const get = (path: string, query: object) => collector.request(`/api/v1/${path}?${new URLSearchParams({ ...query })}`);
const post = (path: string, body: unknown, headers = {}) =>
  collector.request(path, { body, headers: { prefer: "return=minimal", ...headers } });
const erase = (more: object) => post("/api/v1/erase", { actor: "nobody", dryRun: true, ...more });
const runSql = (statement: string) => post("/sql", statement, { "content-type": "text/plain" });
const buckets = (count: number) => ({
  since: "2026-01-01",
  until: new Date(Date.UTC(2026, 0, 1, count)).toISOString(),
  interval: "1h",
});
const filters = (count: number) =>
  [
    "events",
    "rejected",
    "events_hourly",
    "events_daily",
    "action_totals",
    "actor_activity",
    "target_history",
    "access_failure_events",
    "access_failures",
    "ingest_lag",
    "audit.events",
  ]
    .slice(0, count)
    .map((view) => `'${view}': '1'`);

/** What is limited, the limit, the status past it, and a call of that size. */
const REFUSED: [string, number, number, (size: number) => ReturnType<typeof post>][] = [
  ["bytes of a REST body", 64 * MIB, 413, (size) => post("/api/v1/events", '{"action":"a"}'.padEnd(size))],
  ["bytes of an OTLP body", 64 * MIB, 413, (size) => post("/v1/logs", "{}".padEnd(size))],
  [
    "bytes of an unpacked OTLP body",
    64 * MIB,
    413,
    (size) => post("/v1/logs", gzipSync("{}".padEnd(size)), { "content-encoding": "gzip" }),
  ],
  [
    "events in a REST body",
    10_000,
    413,
    (size) =>
      post(
        "/api/v1/events",
        list(size, () => ({ action: "a" })),
      ),
  ],
  ["characters of a filter's value", 4096, 400, (size) => get("events", { actor: text(size) })],
  ["words of a search", 20, 400, (size) => get("events", { q: list(size).join(" ") })],
  [
    "terms of a filter",
    50,
    400,
    (size) => get("events", { filter: list(size, (index) => `actor:${index}`).join(" OR ") }),
  ],
  [
    "brackets of a filter",
    20,
    400,
    (size) => get("events", { filter: `${"(".repeat(size)}actor:a${")".repeat(size)}` }),
  ],
  ["keys of a path", 10, 400, (size) => get("events", { filter: `details.${list(size).join(".")}:a` })],
  ["events of a page", 1000, 400, (limit) => get("events", { limit })],
  ["events skipped", 1_000_000, 400, (offset) => get("events", { offset })],
  ["rejected records of a page", 1000, 400, (limit) => get("rejected", { limit })],
  ["actors in stats", 1000, 400, (top) => get("stats", { top })],
  ["buckets in stats", 2000, 400, (size) => get("stats", buckets(size))],
  ["further values to erase", 100, 400, (size) => erase({ also: list(size) })],
  ["target types to erase", 100, 400, (size) => erase({ targetTypes: list(size) })],
  ["characters of an erasure's reference", 200, 400, (size) => erase({ reference: text(size) })],
  ["bytes of a statement", 256 * KIB, 413, (size) => runSql("SELECT 1".padEnd(size))],
  ["rows of a result", 1_000_000, 400, (size) => runSql(`SELECT number FROM numbers(${size})`)],
  [
    "filtered views of a statement",
    10,
    400,
    (size) => runSql(`SELECT 1 SETTINGS additional_table_filters = {${filters(size)}}`),
  ],
];

/** What is limited, the limit, the field, and its value of that size. */
const MENDED: [string, number, string, (size: number) => unknown][] = [
  ["characters of an id", 128, "id", text],
  ["characters of an action", 256, "action", text],
  ["levels of details", 32, "details", nested],
];

describe.skipIf(!canWatchMemory)(`within ${CAP_MIB} MiB of memory`, () => {
  let peak: () => number;

  beforeAll(async () => {
    collector = await startCollector({ env: { NODE_OPTIONS: "--max-old-space-size=512" } });
    peak = capMemory(collector.pid, CAP_MIB);
  });

  afterEach(async () => {
    expect(peak()).toBeLessThan(CAP_MIB);
    await collector.record({ action: "still.served" });
  });

  async function storeOverOtlp(fields: object) {
    const marker = crypto.randomUUID();
    const { id = marker, action = "a", details } = fields as Record<string, string>;
    const attributes = { "audit.action": action, "audit.request.id": marker, "audit.details": JSON.stringify(details) };
    expect((await post("/v1/logs", exportRequest([auditRecord(id, attributes)]))).body).toEqual({});
    return (await collector.events({ requestId: marker }))[0];
  }

  test.each(REFUSED)("%s: %i are taken, and one more gets %i", async (_name, limit, status, call) => {
    const within = await call(limit);
    expect(within.status, within.body?.detail).toBeLessThan(300);
    const past = await call(limit + 1);
    expect(past.status).toBe(status);
  });

  test.each(MENDED)("%s: %i are kept, and with one more the event is mended", async (_name, limit, field, make) => {
    expect((await storeOverOtlp({ [field]: make(limit) }))[field]).toEqual(make(limit));
    const mended = await storeOverOtlp({ [field]: make(limit + 1) });
    expect(mended[field]).not.toEqual(make(limit + 1));
  });

  test("an event just under 1 MiB is kept whole, and one just over is cut", async () => {
    expect((await storeOverOtlp({ details: [text(MIB - KIB)] })).details[0]).toHaveLength(MIB - KIB);
    const cut = JSON.stringify((await storeOverOtlp({ details: [text(MIB)] })).details);
    expect(cut.length).toBeLessThan(MIB);
    expect(cut.length).toBeGreaterThan(MIB / 4);
  });

  test.each([
    ["1900-01-01T00:00:00.000Z", "1899-12-31T23:59:59.999Z"],
    ["2261-12-31T23:59:59.999Z", "2262-01-01T00:00:00.000Z"],
  ])("the time %s is kept, and REST refuses %s", async (within, past) => {
    expect(await collector.record({ action: "a", time: within })).toMatchObject([{ time: within }]);
    expect((await post("/api/v1/events", { action: "a", time: past })).status).toBe(400);
  });

  test("a request that would decode to more than 256 MiB is refused", async () => {
    const maps = `{"action":"a","details":[${"{},".repeat(3_400_000)}{}]}`;
    expect((await post("/api/v1/events", maps)).status).toBe(413);
    const records = list(300, (index) => auditRecord(String(index)));
    expect((await post("/v1/logs", exportRequest(records, { large: text(MIB - KIB) }))).status).toBe(413);
  });

  test("a result of more than 64 MiB is refused", async () => {
    const rowsOfOneKib = (count: number) => runSql(`SELECT leftPad(toString(arrayJoin(range(${count}))), 1023, 'x')`);
    expect((await rowsOfOneKib(60 * KIB)).bytes).toHaveLength(60 * MIB);
    expect((await rowsOfOneKib(64 * KIB + 1)).text).toContain("TOO_MANY_ROWS_OR_BYTES");
  });

  test("a collector holds 256 streams, 16 to a token", async () => {
    const leave = new AbortController();
    const open = async (token: string) => {
      const headers = { authorization: `Bearer ${token}` };
      return fetch(`${collector.url}/api/v1/stream`, { headers, signal: leave.signal });
    };
    const streams = [];
    for (let count = 0; count < 16; count++) {
      const token = await collector.createToken({ role: "read" });
      streams.push(...(await Promise.all(Array(16).fill(token).map(open))));
      expect((await open(token)).status).toBe(429);
    }
    expect(streams.map(({ status }) => status)).toEqual(Array(256).fill(200));
    expect((await open(collector.adminToken)).status).toBe(429);
    leave.abort();
  });
});
