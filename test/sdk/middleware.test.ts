import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { auditFetch } from "../../sdk/src/fetch.js";
import { clientIpFinder } from "../../sdk/src/http/client-ip.js";
import { requestAudit } from "../../sdk/src/index.js";
import { createTestAuditLogger } from "../../sdk/src/testing.js";
import { FRAMEWORKS } from "./frameworks.js";

const revoke = (auditing) => auditing.action("key.revoke", { target: "key" });
const skip = (auditing) => auditing.skip();

describe.each(Object.keys(FRAMEWORKS))("%s", (framework) => {
  async function start(routes, options = {}) {
    const audit = createTestAuditLogger();
    const whole = routes.map((route) => ({ method: "post", path: "/keys/:id", handle: () => 204, ...route }));
    const server = await FRAMEWORKS[framework](audit, options, whole);
    onTestFinished(() => void server.close().closeAllConnections());
    async function call(method = "POST", path = "/keys/k1", { headers = {}, signal = undefined } = {}) {
      const response = await fetch(`http://127.0.0.1:${server.address().port}/api${path}`, {
        method,
        signal,
        body: method === "GET" ? undefined : "{}",
        headers: { "content-type": "application/json", "x-user": "ada", ...headers },
      });
      await response.arrayBuffer();
      return response.status;
    }
    /** Hangs up once the handler runs, and resolves when the server has seen it. */
    async function hangUp(handle) {
      const abort = new AbortController();
      const connecting = once(server, "connection");
      call("POST", "/keys/k1", abort).catch(() => {});
      const [socket] = await connecting;
      await expect.poll(() => handle.mock.calls.length).toBe(1);
      abort.abort();
      await new Promise((resolve) => socket.once("close", resolve));
      await nextTurn();
    }
    return { audit, call, hangUp };
  }

  test("a mutating request gives one event with no code in its handler", async () => {
    const { audit, call } = await start([{ declare: revoke }, { method: "put" }]);
    const headers = { "user-agent": "probe/1", "x-request-id": "r_1", "x-forwarded-for": "203.0.113.9" };
    await call("POST", "/keys/k1?reason=private", { headers });
    await call("PUT");
    await call("DELETE", "/nowhere");
    expect(audit.events).toMatchObject([
      {
        action: "key.revoke",
        outcome: "success",
        actor: { id: "ada" },
        target: { type: "key", id: "k1" },
        client: { ip: "127.0.0.1", userAgent: "probe/1" },
        requestId: "r_1",
        summary: "POST /api/keys/k1",
        attributes: { "http.route": "/api/keys/:id", "http.response.status_code": 204 },
      },
      { action: "http.put", outcome: "success" },
      { action: "http.delete", outcome: "failure", error: { type: "404" } },
    ]);
  });

  test("a trusted proxy names the client", async () => {
    const { audit, call } = await start([{}], { trustedProxies: ["loopback"] });
    await call("POST", "/keys/k1", { headers: { "x-forwarded-for": "198.51.100.1, 203.0.113.9" } });
    expect(audit.events[0].client.ip).toBe("203.0.113.9");
  });

  test("a throw gives one failure, even after the handler announced success", async () => {
    const handle = (event) => {
      event.set({ outcome: "success" });
      throw new RangeError("broken");
    };
    const { audit, call } = await start([{ declare: revoke, handle }]);
    expect(await call()).toBe(500);
    expect(audit.events).toMatchObject([{ outcome: "failure", error: { type: "RangeError", message: "broken" } }]);
  });

  test("concurrent handlers enrich their own events, and lend their context to others", async () => {
    let arrived = 0;
    const handle = async () => {
      const tenant = `t${arrived++}`;
      await vi.waitUntil(() => arrived === 3, { timeout: 30_000, interval: 2 });
      requestAudit().set({ tenant });
      audit.record({ action: "inner" });
      return 204;
    };
    const { audit, call } = await start([{ handle }]);
    await Promise.all(["a", "b", "c"].map((user) => call("POST", "/keys/k1", { headers: { "x-user": user } })));
    const contexts = (action) =>
      audit.events
        .filter((event) => event.action === action)
        .map(({ actor, tenant, requestId, client }) => [actor.id, tenant, requestId, client.ip].join())
        .sort();
    expect(new Set(contexts("inner")).size).toBe(3);
    expect(contexts("http.post")).toEqual(contexts("inner"));
  });

  test("a client that hangs up cannot keep the handler's result out of the trail", async () => {
    let proceed = () => {};
    const handle = vi.fn(async (event) => {
      await new Promise((resolve) => {
        proceed = resolve;
      });
      event.set({ details: { done: true } });
      return 204;
    });
    const { audit, hangUp } = await start([{ declare: revoke, handle }]);
    await hangUp(handle);
    proceed();
    const event = { outcome: "success", details: { done: true }, attributes: { "audit.connection_closed": true } };
    await expect.poll(() => audit.events).toMatchObject([event]);
  });

  test("a dropped connection whose handler never ends gives one event of unknown outcome", async () => {
    const handle = vi.fn(() => new Promise(() => {}));
    const { audit, hangUp } = await start([{ declare: revoke, handle }]);
    const timers = vi.spyOn(globalThis, "setTimeout");
    onTestFinished(() => timers.mockRestore());
    await hangUp(handle);
    expect(audit.events).toEqual([]);
    for (const [callback, millis] of timers.mock.calls) if (millis === 5000) callback();
    const error = { type: "connection_closed" };
    expect(audit.events).toMatchObject([{ action: "key.revoke", outcome: "unknown", actor: { id: "ada" }, error }]);
  });

  test("401 and 403 are denials, also on reads, on skipped routes and from earlier middleware", async () => {
    const { audit, call } = await start([
      { declare: revoke, handle: () => 403 },
      { method: "get", declare: skip, handle: () => 401 },
    ]);
    await call();
    await call("GET");
    await call("POST", "/keys/k1", { headers: { "x-user": "banned" } });
    const denial = { action: "access.denied", outcome: "failure" };
    expect(audit.events).toMatchObject([
      { ...denial, target: { id: "k1" }, attributes: { "audit.attempted_action": "key.revoke" } },
      { ...denial, error: { type: "401" } },
      { ...denial, actor: { id: "banned" } },
    ]);
  });

  test.each([
    [false, ["key.read"]],
    [true, ["http.get", "key.read"]],
  ])("with reads %s, GET records %j", async (reads, actions) => {
    const routes = [
      { method: "get", path: "/plain" },
      { method: "get", path: "/health", declare: skip },
      { method: "get", path: "/named", declare: (auditing) => auditing.action("key.read") },
    ];
    const { audit, call } = await start(routes, { reads });
    for (const { path } of routes) await call("GET", path);
    expect(audit.events.map((event) => event.action)).toEqual(actions);
  });

  test("strict mode refuses an undeclared mutating route before its handler runs", async () => {
    const handle = vi.fn(() => 204);
    const routes = [
      { path: "/keys/all", handle },
      { declare: revoke },
      { method: "put", declare: skip },
      { method: "get" },
    ];
    const { audit, call } = await start(routes, { strict: true });
    const statuses = [await call("POST", "/keys/all"), await call(), await call("PUT"), await call("GET")];
    expect([...statuses, await call("POST", "/nowhere")]).toEqual([500, 204, 204, 204, 404]);
    expect(handle).not.toHaveBeenCalled();
    expect(audit.events[0]).toMatchObject({ outcome: "failure", error: { type: "undeclared_route" } });
    expect(audit.errors).toMatchObject([{ message: expect.stringContaining("POST /api/keys/all") }]);
  });

  test("commit stores the request's one event before the handler goes on, or stops it", async () => {
    const act = vi.fn(() => 204);
    const { audit, call } = await start([{ declare: revoke, handle: (event) => event.commit().then(act) }]);
    expect(await call()).toBe(204);
    audit.failCommits = true;
    expect(await call()).toBe(500);
    expect(act.mock.calls).toEqual([[audit.events[0].id]]);
    expect(audit.events).toMatchObject(Array(2).fill({ action: "key.revoke", target: { id: "k1" } }));
  });

  test("a secret route parameter is kept out of the event", async () => {
    const { audit, call } = await start([{ path: "/reset/:token", declare: revoke }]);
    await call("POST", "/reset/hush%2Dhush");
    expect(audit.events[0].summary).toBe("POST /api/reset/[REDACTED]");
    expect(JSON.stringify(audit.events)).not.toContain("hush");
  });
});

describe("a fetch-style handler", () => {
  const post = () => new Request("http://app.example/keys/k1", { method: "POST" });

  test("works with the arguments of Next.js and of Astro", async () => {
    const audit = createTestAuditLogger();
    const response = new Response("done");
    const handler = auditFetch(audit).action("key.revoke", () => response, { target: "key" });
    expect(await handler(post(), { params: Promise.resolve({ id: "k1" }) })).toBe(response);
    await handler({ request: post(), params: { id: "k1" }, routePattern: "/keys/[id]", clientAddress: "203.0.113.9" });
    expect(audit.events).toMatchObject([
      { action: "key.revoke", target: { type: "key", id: "k1" } },
      { target: { id: "k1" }, client: { ip: "203.0.113.9" }, attributes: { "http.route": "/keys/[id]" } },
    ]);
  });

  const withDigest = (digest) => Object.assign(new Error("NEXT"), { digest });
  test.each([
    ["an error", new Error("broken"), "http.post", "failure"],
    ["another service's 401", Object.assign(new Error("upstream"), { status: 401 }), "http.post", "failure"],
    ["a Response", new Response(null, { status: 401 }), "access.denied", "failure"],
    ["Next.js's redirect", withDigest("NEXT_REDIRECT;replace;/keys;307;"), "http.post", "success"],
    ["Next.js's forbidden", withDigest("NEXT_HTTP_ERROR_FALLBACK;403"), "access.denied", "failure"],
  ])("that throws %s passes it on", async (_name, thrown, action, outcome) => {
    const audit = createTestAuditLogger();
    await expect(auditFetch(audit)(() => Promise.reject(thrown))(post())).rejects.toBe(thrown);
    expect(audit.events).toMatchObject([{ action, outcome }]);
  });

  test("is refused in strict mode unless it is declared or skipped", async () => {
    const auditing = auditFetch(createTestAuditLogger(), { strict: true });
    const handle = vi.fn(() => new Response());
    expect([(await auditing(handle)(post())).status, (await auditing.skip(handle)(post())).status]).toEqual([500, 200]);
    expect(handle).toHaveBeenCalledOnce();
  });

  test("still gives its event where the context function throws", async () => {
    const audit = createTestAuditLogger();
    await auditFetch(audit, { context: () => JSON.parse("{") })(() => new Response())(post());
    expect([audit.events.length, audit.errors[0].code]).toEqual([1, "context_failed"]);
  });
});

const PRIVATE = { trustedProxies: ["10.0.0.0/8"] };
const ALL_HEADERS = { "x-forwarded-for": "192.0.2.1", "x-real-ip": "192.0.2.2", "cf-connecting-ip": "192.0.2.3" };

test.each([
  [{}, "10.0.0.1", ALL_HEADERS, "10.0.0.1"],
  [PRIVATE, "203.0.113.9", ALL_HEADERS, "203.0.113.9"],
  [PRIVATE, "::ffff:10.0.0.1", ALL_HEADERS, "192.0.2.1"],
  [PRIVATE, "10.0.0.1", { "x-real-ip": "192.0.2.2" }, "192.0.2.2"],
  [PRIVATE, "10.0.0.1", { "cf-connecting-ip": "2001:DB8::1" }, "2001:db8::1"],
  [{ ...PRIVATE, ipHeader: "cf-connecting-ip" }, "10.0.0.1", ALL_HEADERS, "192.0.2.3"],
  [PRIVATE, "10.0.0.1", { "x-forwarded-for": "192.0.2.1, 203.0.113.9:4711, 10.0.0.2" }, "203.0.113.9"],
  [PRIVATE, "10.0.0.1", { "x-forwarded-for": "192.0.2.1, <script>" }, "10.0.0.1"],
  [PRIVATE, undefined, ALL_HEADERS, undefined],
  [{ trustedProxies: 1 }, undefined, { "x-forwarded-for": "192.0.2.1, [2001:db8::1]:80" }, "2001:db8::1"],
])("with %j, peer %s and headers %j the client is %s", (options, peer, headers, expected) => {
  expect(clientIpFinder(options)(peer, (name) => headers[name])).toBe(expected);
});
