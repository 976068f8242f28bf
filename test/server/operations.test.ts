import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startFront } from "../support/clickhouse-front.js";
import { ROOT, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { pass, startProxy } from "./proxy.js";

const PASSWORD = "the-database-password";
let front: Awaited<ReturnType<typeof startFront>>;
let proxy: Awaited<ReturnType<typeof startProxy>>;
let collector: TestCollector;

beforeAll(async () => {
  front = await startFront({ directory: scratchDirectory(), users: { audit: { password: PASSWORD, mayAlter: true } } });
  proxy = await startProxy(front.url);
  // The packaged configuration, as the manual's first example uses it.
  const env = { AUDIT_CLICKHOUSE_URL: proxy.url, AUDIT_CLICKHOUSE_USER: "audit", AUDIT_CLICKHOUSE_PASSWORD: PASSWORD };
  collector = await startCollector({ env });
});
afterAll(async () => {
  proxy.stop();
  await front.stop();
});

const statusOf = async (path: string) => (await collector.request(path, { token: null })).status;
const scrape = async () => (await collector.request("/metrics", { token: null })).text;

async function metrics() {
  const samples = (await scrape()).split("\n").filter((line) => /^\w/.test(line));
  return Object.fromEntries(samples.map((line) => line.split(" ")).map(([name, value]) => [name, Number(value)]));
}

test("the metrics count what was accepted, repeated and rejected, and name no tenant", async () => {
  const before = await metrics();
  const event = { id: "one", action: "user.login", tenant: "a-secret-customer" };
  await collector.record([event, { ...event, id: "two" }]);
  await collector.record(event);
  await collector.request("/api/v1/events", { body: { ...event, action: "user.logout" } });

  expect(await metrics()).toMatchObject({
    otel_audit_events_accepted_total: 2,
    otel_audit_events_repeated_total: 1,
    otel_audit_events_rejected_total: 1,
    otel_audit_commit_duration_seconds_count: before.otel_audit_commit_duration_seconds_count + 1,
    otel_audit_queue_bytes: 0,
    otel_audit_commit_failing: 0,
  });
  expect(await scrape()).not.toContain("a-secret-customer");
});

test("the manual names every metric", async () => {
  const manual = readFileSync(join(ROOT, "docs/operations.md"), "utf8");
  const names = [...(await scrape()).matchAll(/^# TYPE (\w+)/gm)].map(([, name]) => name);
  expect(names.length).toBeGreaterThan(5);
  expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test("while ClickHouse is silent, events show in the queue and the collector is not ready", async () => {
  const held = [];
  proxy.rule = (call) => (/FROM tokens/.test(call.statement) ? pass(call) : held.push(call));
  const recording = collector.record({ action: "user.login" });
  await expect.poll(async () => (await metrics()).otel_audit_queue_bytes).toBeGreaterThan(0);
  expect(await statusOf("/readyz")).toBe(503);

  proxy.rule = pass;
  await Promise.all([recording, ...held.map(pass)]);
  await expect.poll(() => statusOf("/readyz")).toBe(200);
});

test("while ClickHouse is away the collector is alive, not ready, and asks senders to try again", async () => {
  const event = { id: "later", action: "key.create", details: { password: "hunter2" } };
  proxy.rule = (call) => (call.isCommit ? call.hangUp() : pass(call));
  expect((await collector.request("/api/v1/events", { body: event })).status).toBe(503);
  expect(await metrics()).toMatchObject({ otel_audit_commit_failing: 1 });
  proxy.rule = pass;

  await front.stop();
  expect([await statusOf("/healthz"), await statusOf("/readyz")]).toEqual([200, 503]);
  for (const options of [{ body: event }, {}]) {
    const { status, headers } = await collector.request("/api/v1/events", options);
    expect([status, headers.get("retry-after")]).toEqual([503, "1"]);
  }

  front = await front.startAgain();
  await expect.poll(() => statusOf("/readyz")).toBe(200);
  await collector.record(event);
  expect(await collector.events({ action: "key.create" })).toHaveLength(1);
  expect(await metrics()).toMatchObject({ otel_audit_commit_failing: 0 });
});

test("the log is JSON lines that tell of the outage, and hold no password or token", async () => {
  await collector.request("/api/v1/events?q=searched-for", { token: "oat_a-wrong-token" });
  await collector.stop();
  const { stdout, stderr } = collector.output;
  const lines = stderr
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  for (const line of lines) expect(Object.keys(line)).toEqual(expect.arrayContaining(["level", "time", "msg"]));
  expect(lines).toContainEqual(expect.objectContaining({ level: "error", msg: "Cannot store events" }));
  for (const secret of [
    PASSWORD,
    btoa(`audit:${PASSWORD}`),
    collector.adminToken,
    "a-wrong-token",
    "hunter2",
    "searched-for",
  ]) {
    expect(stdout + stderr).not.toContain(secret);
  }
});
