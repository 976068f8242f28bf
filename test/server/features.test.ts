// The product, end to end, with two collectors on one server.
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { SERVERS, type TestServer } from "./servers.js";

const ADMIN_TOKEN = "an-admin-token-that-both-collectors-share";
const signing_key = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });

const ada = { id: "u_ada", name: "Ada Lovelace", email: "ada@example.com" };
const EVENTS = [
  { id: "e1", time: "2026-01-01T10:00:00.000000001Z", action: "user.login", actor: ada, client: { ip: "203.0.113.7" } },
  { id: "e2", time: "2026-01-01T11:30:00Z", action: "user.login", outcome: "failure", actor: { id: "u_bo" } },
  { id: "e3", time: "2026-01-02T09:00:00Z", action: "invoice.void", actor: ada, details: { note: "it's\ta 🔑" } },
].map((event) => ({ ...event, tenant: "acme", service: "billing" }));

for (const target of SERVERS) {
  describe.skipIf(target.absent)(target.name, () => {
    let server: TestServer;
    let one: TestCollector;
    let two: TestCollector;
    const start = (clickhouse = {}) =>
      startCollector({
        config: {
          processors: { seal: { signing_key } },
          exporters: { clickhouse: { ...server.config, ...clickhouse } },
        },
        env: { AUDIT_ADMIN_TOKEN: ADMIN_TOKEN },
      });
    const ids = async (collector: TestCollector, query) => (await collector.events(query)).map(({ id }) => id);
    const verify = async (collector: TestCollector) => (await collector.request("/api/v1/verify", { body: {} })).body;

    beforeAll(async () => {
      server = await target.start();
      [one, two] = await Promise.all([start(), start({ ttl_rules: [{ action: "invoice.*", ttl: "7y" }] })]);
      await one.record(EVENTS);
    });
    afterAll(async () => {
      await Promise.all([one?.kill(), two?.kill()]);
      await server?.stop();
    });

    test("two collectors that start at once on an empty database agree on one admin token", async () => {
      expect((await two.request("/api/v1/tokens")).body.tokens).toHaveLength(1);
    });

    test("one collector finds, pages, counts and exports what the other stored", async () => {
      expect(await two.events({ tenant: "acme", order: "asc" })).toMatchObject(
        EVENTS.map(({ time, ...event }) => event),
      );
      expect((await two.request("/api/v1/events/e1")).body.time).toBe(EVENTS[0].time);
      expect(await ids(two, { tenant: "acme", q: "lovelace", filter: "NOT action:user.*" })).toEqual(["e3"]);

      const page = (await two.request("/api/v1/events?tenant=acme&limit=2&total=true")).body;
      expect(page).toMatchObject({ total: 3, hasMore: true });
      expect(await ids(one, { tenant: "acme", cursor: page.nextCursor })).toEqual(["e1"]);

      for (const filter of [{ tenant: "acme" }, { until: "2026-01-03T00:00:00Z" }]) {
        expect(await two.stats(filter)).toMatchObject({ total: 3, successful: 2, failed: 1 });
      }
      const exported = async (format) => await two.request(`/api/v1/export?tenant=acme&format=${format}`);
      expect((await exported("json")).body.map(({ id }) => id).sort()).toEqual(["e1", "e2", "e3"]);
      expect((await exported("csv")).text).toContain("ada@example.com");
      expect((await exported("parquet")).bytes.subarray(-4).toString()).toBe("PAR1");
    });

    test("a repeat that reaches the other collector is dropped, and a changed one is refused", async () => {
      await two.record(EVENTS);
      const changed = await two.request("/api/v1/events", { body: { ...EVENTS[0], action: "user.logout" } });
      expect(changed.status).toBe(409);
      expect(await ids(one, { tenant: "acme" })).toEqual(["e3", "e2", "e1"]);
      expect(await server.query("SELECT tenant FROM rejected")).toEqual([{ tenant: "acme" }]);
    });

    test("events that reach both collectors in the same instant are stored once, with a time or without", async () => {
      const events = Array.from({ length: 6 }, (_value, index) => ({
        id: `race-${index}`,
        action: "race",
        time: index % 2 === 0 ? "2026-02-01T00:00:00Z" : undefined,
      }));
      for (const event of events) await Promise.all([one.record(event), two.record(event)]);
      expect((await ids(one, { action: "race" })).sort()).toEqual(events.map(({ id }) => id));
    });

    test("a token works on the other collector at once, for its tenant only, until it is revoked", async () => {
      const { id, token } = (await one.request("/api/v1/tokens", { body: { name: "t", role: "read", tenant: "acme" } }))
        .body;
      const read = () => two.request("/api/v1/events", { token });
      expect((await read()).body.events.map((event) => event.id)).toEqual(["e3", "e2", "e1"]);
      await one.request(`/api/v1/tokens/${id}`, { method: "DELETE" });
      await expect.poll(async () => (await read()).status).toBe(401);
    });

    test("/sql answers, and refuses a tenant's token", async () => {
      const token = await one.createToken({ role: "read", tenant: "acme" });
      const query = {
        headers: { "content-type": "text/plain" },
        body: "SELECT tenant, count() FROM events WHERE tenant = 'acme' GROUP BY tenant",
      };
      expect((await two.request("/sql", query)).text).toBe("acme\t3\n");
      expect((await two.request("/sql", { ...query, token })).status).toBe(403);
    });

    test("one collector proves an event that the other sealed", async () => {
      const { status, body } = await two.request("/api/v1/events/e2/proof");
      expect([status, body.problem]).toEqual([200, undefined]);
    });

    test("erasure and a change of retention reach the other collector's commits, and the trail still verifies", async () => {
      const erased = await two.request("/api/v1/erase", { body: { actor: "u_ada" } });
      expect(erased.body).toMatchObject({ events: 2 });
      expect(JSON.stringify(await server.query("SELECT * FROM records"))).not.toMatch(
        /Lovelace|ada@example|203\.0\.113\.7/,
      );

      const applied = await two.request("/api/v1/retention/apply", { body: { dryRun: false } });
      expect(applied.body).toMatchObject({ events: 1 });
      const kept = await server.query("SELECT id FROM events WHERE expires_at > now() + INTERVAL 6 YEAR");
      expect(kept).toEqual([{ id: "e3" }]);

      const report = await verify(one);
      expect(report).toMatchObject({ ok: true, findings: [], notices: [] });
      expect(report.chains).toHaveLength(2);
    });

    test("verify finds a row that was changed on the server", async () => {
      const { cluster_name: cluster } = server.config;
      const table = cluster ? `records_local ON CLUSTER '${cluster}'` : "records";
      await server.query(`ALTER TABLE ${table} UPDATE outcome = 'success' WHERE id = 'e2'`);
      expect(await verify(two)).toMatchObject({ ok: false, findingCount: 1 });
    });

    test.runIf(process.platform === "linux")("none of this has loaded chdb", () => {
      const mapped = readFileSync(`/proc/${two.pid}/maps`, "utf8");
      expect(mapped).toContain("node");
      expect(mapped).not.toContain("chdb");
    });

    test("neither log holds an error, a password or a token", async () => {
      expect(await Promise.all([one.stop(), two.stop()])).toEqual([0, 0]);
      const printed = [one, two].map(({ output }) => output.stdout + output.stderr).join("");
      expect(printed).not.toMatch(/"level":"error"|pass:word|migrator-password|an-admin-token|oat_|PRIVATE KEY/);
    });
  });
}
