import { beforeAll, expect, test } from "vitest";
import { type AuditClient, createAuditClient } from "../../sdk/src/index.js";
import { startCollector, type TestCollector } from "../support/collector.js";

const ODD_ID = "a/b?c=1&d #é%";
const ids = Array.from({ length: 7 }, (_, index) => `e${index}`);

let collector: TestCollector;
let client: AuditClient;

beforeAll(async () => {
  collector = await startCollector();
  client = createAuditClient({ url: collector.url, token: collector.adminToken });
  const shopEvent = (id, day) => ({
    id,
    time: `2026-01-0${day + 1}T00:00:00Z`,
    action: "order.place",
    service: "shop",
  });
  await collector.record([...ids.map(shopEvent), { id: ODD_ID, action: "odd", actor: { id: "u_erased" } }]);
});

async function collect(events, count = Infinity) {
  const found = [];
  for await (const event of events) {
    if (found.push(event.id) === count) break;
  }
  return found;
}

test("list goes through every page, and fetches one only when it is needed", async () => {
  expect(await collect(client.list({ service: "shop", limit: 3, order: "asc", offset: 1 }))).toEqual(ids.slice(1));
  let calls = 0;
  const counting = (...request) => ++calls && fetch(...request);
  const counted = createAuditClient({ url: collector.url, token: collector.adminToken, fetch: counting });
  expect([await collect(counted.list({ service: "shop", limit: 2 }), 3), calls]).toEqual([["e6", "e5", "e4"], 2]);
});

test("page, stats and export take the same filter, with Dates", async () => {
  const filter = { action: "order.*", since: new Date("2026-01-05T12:00:00Z") };
  expect(await client.page({ ...filter, total: true, limit: 1 })).toMatchObject({ total: 2, hasMore: true });
  expect(await client.stats(filter)).toMatchObject({ total: 2, actions: [{ action: "order.place", count: 2 }] });
  const exported = await new Response(await client.export({ ...filter, format: "json" })).json();
  expect(exported.map((event) => event.id).sort()).toEqual(["e5", "e6"]);
});

test("get finds any id, and gives undefined for an unknown one", async () => {
  expect([(await client.get(ODD_ID)).action, await client.get("unknown")]).toEqual(["odd", undefined]);
  await expect(client.get("..")).rejects.toThrow("cannot be looked up");
});

test("a refusal carries its status and the collector's reason", async () => {
  const refusal = { name: "AuditApiError", status: 400, message: expect.stringContaining("since") };
  await expect(client.page({ since: "whenever" })).rejects.toMatchObject(refusal);
  await expect(client.stream({ since: "whenever" }).next()).rejects.toMatchObject(refusal);
  await expect(client.stats({}, { signal: AbortSignal.abort("enough") })).rejects.toBe("enough");
});

test("tokens are made, listed and revoked, and a revoked one ends its stream", async () => {
  const { id, token } = await client.createToken({ name: "acme", role: "read", tenant: "acme" });
  const reader = createAuditClient({ url: collector.url, token });
  expect((await reader.createViewerLink({ name: "Ada" })).url).toContain(collector.url);
  await collector.record({ id: "first", action: "a", tenant: "acme" });
  const stream = reader.stream({ from: "1h", action: "a" });
  expect((await stream.next()).value.id).toBe("first");
  await client.revokeToken(id);
  expect(await client.listTokens()).toContainEqual(expect.objectContaining({ id, state: "revoked" }));
  await collector.record({ action: "a", tenant: "acme" });
  await expect(collect(stream)).rejects.toMatchObject({ status: 401 });
});

test("proof, rejected, erase and verify give their results", async () => {
  expect(await client.proof("e1")).toMatchObject({ verified: true, event: { id: "e1" } });
  await collector.request("/api/v1/events", { body: { id: "e1", time: "2026-01-02T00:00:00Z", action: "other" } });
  expect(await client.rejected()).toMatchObject({ total: 1, rejected: [{ record: expect.stringContaining("other") }] });
  expect(await client.erase({ actor: "u_erased", dryRun: true })).toMatchObject({ dryRun: true, roles: { actor: 1 } });
  expect(await client.verify()).toMatchObject({ ok: true, findings: [] });
});

test("a stream goes on without a gap or a repeat after the collector was killed", async () => {
  const live = (id) => ({ id, action: "live", summary: "two\nlines\u2028" });
  await collector.record(live("before"));
  const stream = client.stream({ action: "live", from: "1h" });
  expect((await stream.next()).value).toMatchObject(live("before"));
  await collector.kill();
  await expect(client.stats()).rejects.toMatchObject({ status: 0, message: expect.stringContaining(collector.url) });
  const following = collect(stream, 2);
  collector = await collector.startAgain();
  await collector.record([live("after-1"), live("after-2")]);
  expect(await following).toEqual(["after-1", "after-2"]);
});
