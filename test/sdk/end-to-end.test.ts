import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { hasSamples, SAMPLES } from "../support/samples.js";
import { queryStopped } from "../support/stopped-store.js";
import { openLogger, spoolText, startApplication } from "./application.js";
import { PLANTED, plantedEvent } from "./planted-secrets.js";

let collector: TestCollector;
let connection: { url: string; token: string };

beforeAll(async () => {
  collector = await startCollector();
  connection = { url: collector.url, token: await collector.createToken({ role: "ingest" }) };
});

async function storedIds(service) {
  const { text } = await collector.request(`/api/v1/export?format=jsonl&service=${service}`);
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line).id)
    .sort();
}

async function countInView(service) {
  const body = `SELECT count(), uniqExact(id) FROM audit.events WHERE service = '${service}'`;
  const { text } = await collector.request("/sql", { body, headers: { "content-type": "text/plain" } });
  return text.trim().split("\t").map(Number);
}

test("every field arrives as it was recorded", async () => {
  const event = {
    id: "own-id",
    time: "2026-03-02T09:30:00.123456789Z",
    action: "invoice.void",
    outcome: "failure",
    actor: { id: "u_1", type: "user", name: "Zoë 🦊", email: "zoe@example.com", roles: ["owner", "billing"] },
    target: { type: "invoice", id: "in_9", name: "March" },
    tenant: "acme",
    service: "billing",
    environment: "production",
    summary: "Line\none\t\0",
    error: { type: "Conflict", message: "Already paid" },
    changes: { before: { state: "open" }, after: { state: null }, changed: ["state"] },
    details: { list: [1, "2", null, { deep: true }], empty: {}, text: '{"not":"parsed"}' },
    client: { ip: "2001:db8::1", userAgent: "curl/8" },
    sessionId: "s_1",
    requestId: "r_1",
    traceId: "0af7651916cd43dd8448eb211c80319c",
    spanId: "b7ad6b7169203331",
    attributes: { count: 3, ratio: 0.5, huge: 1e300, nothing: null, nested: { mixed: [1, "a", [true]] } },
    resource: { "host.name": "web-1" },
  };
  await openLogger({ ...connection, service: "billing" }).audit.commit(event);
  const { receivedAt, expiresAt, tokenId, commit, ...stored } = (await collector.request("/api/v1/events/own-id")).body;
  expect(stored).toEqual(event);
});

test("the largest and deepest events that the SDK makes are stored without a further cut", async () => {
  const { audit, errors } = openLogger({ ...connection, service: "extremes" });
  const large = 'é\u0001" '.repeat(500_000);
  const deep = Array.from({ length: 100 }).reduce((inner) => ({ inner }), "core");
  const names = { actor: { id: large, name: large, roles: [large] }, target: { id: large }, tenant: large };
  await audit.commit({ action: large, summary: large, error: large, details: { large, last: 1 }, ...names });
  await audit.commit({ action: "b", details: deep, attributes: deep, changes: { before: deep, after: large } });
  await audit.commit({ action: "c", details: "[1]" });
  const [first, second, third] = await collector.events({ service: "extremes", order: "asc" });
  expect(first.details).toEqual({ large: expect.stringMatching(/\[cut from 2000000 characters\]$/), last: 1 });
  expect(JSON.stringify(second.details)).toMatch(/^(\{"inner":){28}"\[cut: too deep\]"/);
  expect(second.attributes).toEqual(second.details);
  expect([third.details, errors]).toEqual(["[1]", []]);
});

test("where the collector rejects part of a batch, each commit learns its own fate", async () => {
  const token = await collector.createToken({ role: "ingest", tenant: "acme" });
  const { audit } = openLogger({ ...connection, token, service: "partial" });
  audit.record({ action: "a", tenant: "globex" });
  const commits = ["acme", "globex"].map((tenant) => audit.commit({ action: "b", tenant }));
  expect(await Promise.allSettled(commits)).toMatchObject([
    { status: "fulfilled" },
    { reason: { code: "rejected", queued: false } },
  ]);
  await audit.flush();
  expect(audit.stats().lost).toBe(2);
  expect(await collector.events({ service: "partial", order: "asc" })).toMatchObject([
    { action: "b", tenant: "acme" },
    { action: "audit.loss", details: { count: 2 } },
  ]);
});

test.skipIf(!hasSamples)("37 Kubernetes events, sent twice with their own ids and times, count once", async () => {
  const lines = readFileSync(join(SAMPLES, "kubernetes-audit.jsonl"), "utf8").trim().split("\n");
  const { audit, errors } = openLogger({ ...connection, service: "kubernetes" });
  for (const _round of [1, 2]) {
    for (const entry of lines.map((line) => JSON.parse(line))) {
      audit.record({
        id: entry.auditID,
        time: entry.timestamp,
        action: `kubernetes.${entry.verb}`,
        outcome: entry.responseStatus.code < 400 ? "success" : "failure",
        actor: { id: entry.user.username, roles: entry.user.groups },
        client: { ip: entry.sourceIPs[0] },
        details: entry,
      });
    }
    await audit.flush();
  }
  expect(await collector.stats({ service: "kubernetes" })).toMatchObject({ total: 37, successful: 26, failed: 11 });
  const events = await collector.events({ service: "kubernetes", until: "2018-01-01T00:00:00Z" });
  expect(events.map((event) => JSON.stringify(event.details)).sort()).toEqual(
    lines.map((line) => JSON.stringify(JSON.parse(line))).sort(),
  );
  expect(errors).toEqual([]);
});

test("after SIGKILL of the application, its next start sends every event whose record had returned", async () => {
  const options = { ...connection, service: "killed", spool: { directory: scratchDirectory() } };
  const { output, exited } = startApplication(
    options,
    `import { writeSync } from "node:fs";
    for (let count = 1; count <= 600; count++) {
      writeSync(1, audit.record({ action: "step" }) + "\\n");
      if (count === 200) await audit.flush();
      if (count === 400) await Promise.race([audit.flush(), new Promise(setImmediate)]);
    }
    process.kill(process.pid, "SIGKILL");`,
  );
  expect(await exited).toBeNull();
  expect((await storedIds("killed")).length).toBeLessThan(600);
  await openLogger(options).audit.flush();
  expect(await storedIds("killed")).toEqual(output.stdout.trim().split("\n").sort());
  expect(await countInView("killed")).toEqual([600, 600]);
});

test("through SIGKILL of the collector and an outage, every event is stored once", async () => {
  const { audit, codes } = openLogger({ ...connection, service: "outage" });
  const acknowledged = [];
  let isRunning = true;
  const committers = Array.from({ length: 4 }, async () => {
    while (isRunning) acknowledged.push(await audit.commit({ action: "committed" }, { timeoutMillis: 80_000 }));
  });
  await expect.poll(() => acknowledged.length).toBeGreaterThan(20);
  await collector.kill();
  await expect.poll(codes).toContain("export_failed");
  isRunning = false;
  const recorded = Array.from({ length: 2000 }, () => audit.record({ action: "during.outage" }));

  collector = await collector.startAgain();
  await Promise.all([...committers, audit.flush()]);
  const all = [...acknowledged, ...recorded].sort();
  expect(await storedIds("outage")).toEqual(all);
  expect(await countInView("outage")).toEqual([all.length, all.length]);
  expect(audit.stats()).toEqual({ delivered: all.length, pending: 0, lost: 0 });
});

test("no planted secret is in the spool or in any table, whoever sent it", async () => {
  const { audit, directory } = openLogger({ ...connection, service: "secrets" });
  const id = audit.record(plantedEvent());
  const spooled = spoolText(directory);
  await audit.flush();
  const careless = openLogger({ ...connection, service: "secrets", redaction: false });
  careless.audit.record(plantedEvent());
  const unredacted = spoolText(careless.directory);
  // Other content under a stored id goes to the rejected records.
  await careless.audit.commit({ action: "first", id: "twice", time: 1e12 });
  careless.audit.record({ ...plantedEvent(), id: "twice", time: 1e12 });
  await careless.audit.flush();
  await collector.record(plantedEvent());
  const events = await collector.events({ action: plantedEvent().action });
  expect(events.map((event) => event.changes.changed)).toEqual(Array(3).fill(["password"]));

  await collector.stop();
  const listing = "SELECT name FROM system.tables WHERE database = 'audit' AND engine LIKE '%MergeTree'";
  const tables = await queryStopped(collector.data, listing);
  const everything = tables
    .map(({ name }) => `SELECT toString(tuple(*)) AS row FROM audit.${name}`)
    .join(" UNION ALL ");
  const stored = JSON.stringify(await queryStopped(collector.data, everything));
  const log = collector.output.stdout + collector.output.stderr;
  collector = await collector.startAgain();

  expect([spooled.includes(id), stored.split("planted.secrets").length > 4]).toEqual([true, true]);
  const found = (text) => Object.values(PLANTED).filter((secret) => text.includes(secret));
  expect(found(unredacted)).toEqual(Object.values(PLANTED));
  expect([found(spooled), found(stored), found(log)]).toEqual([[], [], []]);
});

test("100,000 events in one burst are stored once", { timeout: 300_000 }, async () => {
  const options = { ...connection, service: "burst", spool: { directory: scratchDirectory() } };
  const { exited, output } = startApplication(
    options,
    `for (let n = 0; n < 100_000; n++) audit.record({ action: "burst", actor: { id: "u_" + (n % 100) } });
    await audit.flush();`,
  );
  expect([await exited, output.stderr]).toEqual([0, ""]);
  expect(await countInView("burst")).toEqual([100_000, 100_000]);
  expect((await collector.stats({ service: "burst" })).total).toBe(100_000);
});
