// The guards of docs/threat-model.md that no area's own tests cover.
import { once } from "node:events";
import { request } from "node:http";
import { beforeAll, expect, test } from "vitest";
import { filesHolding } from "../integrity/trail.js";
import { QUICK_RETRY, SECRET, startReceiver } from "../outputs/receiver.js";
import { auditRecord, exportRequest } from "../receive/otlp-request.js";
import { startCollector, type TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";

const PROXY = "203.0.113.1";

let collector: TestCollector;
let receiver: Awaited<ReturnType<typeof startReceiver>>;

beforeAll(async () => {
  receiver = await startReceiver();
  const webhook = {
    endpoint: `${receiver.url}/hook`,
    secret: SECRET,
    filter: "action:hooked",
    retry_on_failure: QUICK_RETRY,
  };
  collector = await startCollector({
    config: {
      receivers: { otlp: { protocols: { grpc: {} } } },
      exporters: { "webhook/hook": webhook },
      extensions: { auth: { trusted_proxies: [PROXY] } },
    },
  });
});

test("without a word about addresses, the collector listens on loopback alone", async () => {
  const [{ details }] = await collector.events({ action: "server.start" });
  expect(Object.values(details.bind)).toEqual(Array(2).fill(expect.stringMatching(/^127\.0\.0\.1:\d+$/)));
});

test("a forwarded address is not believed from a peer that is no listed proxy", async () => {
  const headers = { "x-forwarded-for": `198.51.100.7, ${PROXY}` };
  await collector.request("/api/v1/tokens", { body: { name: "forwarded", role: "read" }, headers });
  const [event] = await collector.events({ action: "key.create", q: "forwarded" });
  expect(event.client.ip).toBe("127.0.0.1");
});

test("every route refuses a call without a token, but for sign-in and the few that hold no event", async () => {
  const { paths } = (await collector.request("/openapi.json")).body;
  const open = [];
  for (const [path, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods).map((name) => name.toUpperCase())) {
      const { status } = await collector.request(path.replace(/\{\w+\}/g, "x"), { method, token: null });
      if (status !== 401) open.push(`${method} ${path}`);
    }
  }
  expect(Object.keys(paths).length).toBeGreaterThan(20);
  expect(open.sort()).toEqual([
    "GET /healthz",
    "GET /metrics",
    "GET /openapi.json",
    "GET /readyz",
    "POST /api/v1/viewer/sessions",
  ]);
});

test.each(["/v1/logs", "/api/v1/events", "/sql"])("%s refuses a stranger before it reads the body", async (path) => {
  const upload = request(collector.url + path, {
    method: "POST",
    headers: { "content-type": "application/json", "content-length": 100_000 },
  });
  upload.on("error", () => {}).flushHeaders();
  const [response] = await once(upload, "response");
  upload.destroy();
  expect(response.statusCode).toBe(401);
});

test("a page of another origin is given no leave to read an answer, and none is cached or sniffed", async () => {
  const headers = { origin: "https://other.example", "access-control-request-method": "GET" };
  for (const method of ["GET", "OPTIONS"]) {
    const answer = await collector.request("/api/v1/events", { method, headers });
    expect(answer.headers.get("access-control-allow-origin")).toBe(null);
    expect(answer.headers.get("cache-control")).toBe("no-store");
    expect(answer.headers.get("x-content-type-options")).toBe("nosniff");
  }
});

test("a sender cannot choose its event's receipt, expiry, token or place in the chain", async () => {
  const token = await collector.createToken({ role: "ingest" });
  const { tokenId } = (await collector.request("/api/v1/me", { token })).body;
  const past = "2001-01-01T00:00:00.000Z";
  const claims = { receivedAt: past, expiresAt: past, tokenId: "collector", erased: true };
  const commit = { chain: "mine", sequence: 1, position: 0 };
  await collector.request("/api/v1/events", {
    token,
    body: { id: "rest", action: "claim", time: past, ...claims, commit },
  });
  const columns = { received_at: past, expires_at: past, token_id: "collector", kind: "seal", ...commit };
  await collector.request("/v1/logs", {
    token,
    body: exportRequest([auditRecord("otlp", { "audit.action": "claim", ...columns })]),
  });

  const events = await collector.events({ action: "claim" });
  expect(events.map(({ id }) => id)).toEqual(["otlp", "rest"]);
  for (const event of events) {
    expect([event.tokenId, event.erased]).toEqual([tokenId, undefined]);
    expect(event.commit.chain).not.toBe("mine");
    expect(Date.parse(event.receivedAt)).toBeGreaterThan(Date.now() - 3_600_000);
    expect(Date.parse(event.expiresAt)).toBeGreaterThan(Date.now());
  }
});

test("tabs, line ends and quotes in an event make no second row or column", async () => {
  const text = "a\tb\nevent\t2026-01-01 00:00:00\r\n\\N\\\t'],['\0');--";
  const event = { id: text, action: "odd", summary: text, tenant: text, actor: { id: text, roles: [text, text] } };
  await collector.record(event);
  await collector.record(event);
  expect(await collector.events({ action: "odd" })).toMatchObject([event]);
  expect((await collector.request("/api/v1/verify", { body: {} })).body.ok).toBe(true);
});

test("a webhook's redirect is not followed", async () => {
  let attempts = 0;
  receiver.answer = () =>
    ++attempts <= 2 ? { status: 307, headers: { location: `${receiver.url}/elsewhere` } } : undefined;
  await collector.record({ id: "redirected", action: "hooked" });
  await expect.poll(() => receiver.takenIds("/hook")).toEqual(["redirected"]);
  expect(receiver.requests.map(({ path }) => path)).toEqual(["/hook", "/hook", "/hook"]);
});

// Last, since it stops the collector.
test("a token rests in no table, file or log line, wherever in a call it was put", async () => {
  const token = await collector.createToken({ role: "admin" });
  await collector.request(`/sql?password=${token}&query=SELECT+1`, { token: null });
  await collector.request(`/sql?password=${token}&query=SELECT+nonsense`, { token: null });
  await collector.request(`/api/v1/events?q=${token}`, { token });
  await collector.request(`/no/such/route?token=${token}`, { token });
  await collector.request("/api/v1/events", { token, body: [{ action: "note", summary: token }, { summary: token }] });
  await collector.request("/api/v1/me", { token: `${token}x`, headers: { "user-agent": token } });
  await collector.stop();

  const holding = (table) =>
    `(SELECT count() FROM audit.${table} WHERE position(toString(tuple(*)), '${token}') > 0) AS ${table}`;
  const tables = ["records", "rejected_records", "tokens"];
  expect(await queryStopped(collector.data, `SELECT ${tables.map(holding)}`)).toEqual([
    { records: 0, rejected_records: 0, tokens: 0 },
  ]);
  expect(filesHolding(collector.data, token)).toEqual([]);
  expect(JSON.stringify(collector.output)).not.toContain(token);
});
