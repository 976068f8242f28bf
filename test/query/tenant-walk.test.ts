import { afterAll, beforeAll, expect, test } from "vitest";
import { type InProcess, startInProcess } from "./trail.js";

/** In everything that is not acme's, and in no request that acme makes. */
const MARK = "zebra";
const TIME = "2025-01-01T00:00:00Z";
/** Matches every event, and would slip past a tenant's condition that lacked its brackets. */
const WIDENING = `filter=${encodeURIComponent("tenant:acme OR NOT tenant:acme")}`;

let collector: InProcess;
/** An admin of acme, which can do all that a tenant's token can. */
let token: string;
let theirTokenId: string;

beforeAll(async () => {
  collector = await startInProcess();
  const marked = { action: `${MARK}.do`, actor: { id: MARK, name: MARK }, service: MARK, details: { note: MARK } };
  await collector.record([
    { id: "shared", time: TIME, tenant: "acme", action: "own.do", actor: { id: "ann" } },
    { ...marked, id: "shared", tenant: "globex", actor: { id: "ann", name: MARK } },
    { ...marked, id: "theirs", time: TIME, tenant: "globex" },
    { ...marked, id: "nobodys" },
  ]);
  await collector.send("/api/v1/events", { body: { ...marked, tenant: "globex", time: "never" } });
  theirTokenId = (await collector.createToken({ name: MARK, role: "read", tenant: "globex" })).id;
  ({ token } = await collector.createToken({ role: "admin", tenant: "acme" }));
});
afterAll(() => collector.stop());

/** Calls as acme, and checks the status and that nothing of the others is in the answer. */
async function call(status: number, path: string, options = {}) {
  const response = await collector.send(path, { token, ...options });
  const text = await response.text();
  expect(response.status, `${path}: ${text}`).toBe(status);
  expect(text + JSON.stringify([...response.headers])).not.toContain(MARK);
  return response.headers.get("content-type")?.startsWith("application/json") && text ? JSON.parse(text) : text;
}

/** As `call`, where the admin of all tenants does get the mark: so its absence means something. */
async function read(path: string) {
  expect(await (await collector.send(path)).text(), path).toContain(MARK);
  return call(200, path);
}

const refused = (method: string, path: string) => call(403, path, { method });
const holdsNoData = (method: string, path: string) => call(200, path, { method });

/** The viewer's own files, which are the same for everyone. */
async function servesFiles(_method: string, path: string) {
  const answerTo = async (options) => (await collector.send(path, options)).text();
  expect(await answerTo({ token })).toBe(await answerTo({ headers: { authorization: "" } }));
}

async function readsOneEvent(_method: string, route: string) {
  const path = (id: string) => route.replace(":id", id);
  expect(JSON.stringify(await read(path("shared")))).toContain("own.do");
  for (const id of ["theirs", "nobodys"]) await call(404, path(id));
  await call(403, `${path("theirs")}?tenant=globex`);
}

async function refusesSql(method: string, path: string) {
  const query = `${path}?query=SELECT+*+FROM+events`;
  await call(403, query, { method });
  await call(403, query, { method, headers: { authorization: `Basic ${btoa(`default:${token}`)}` } });
}

async function openSession(body: object) {
  return (await call(201, "/api/v1/viewer/sessions", { body })).token;
}

async function expectBoundToAcme(other: string) {
  expect(await call(200, "/api/v1/me", { token: other })).toMatchObject({ tenant: "acme" });
  await call(200, "/api/v1/events", { token: other });
}

async function expectNothingWrittenForGlobex() {
  expect((await collector.get("stats", { tenant: "globex" })).total).toBe(2);
}

/** How each route keeps a tenant's token to its tenant. A new route needs an entry. */
const WALK: Record<string, (method: string, path: string) => Promise<unknown>> = {
  "GET /api/v1/events": async (_, path) => {
    for (const query of ["", WIDENING, "actor=ann", "person=ann", "q=do"]) {
      expect(await read(`${path}?total=true&${query}`)).toMatchObject({ total: 1, events: [{ tenant: "acme" }] });
    }
    const { nextCursor } = await collector.get("events", { limit: 1 });
    await read(`${path}?cursor=${nextCursor}`);
    await call(403, `${path}?tenant=globex`);
  },
  "GET /api/v1/events/:id": readsOneEvent,
  "GET /api/v1/events/:id/proof": readsOneEvent,
  "GET /api/v1/stats": async (_, path) => {
    for (const query of ["", WIDENING, "actor=ann", "since=2024-01-01&interval=1d"]) {
      expect(await read(`${path}?names=true&${query}`)).toMatchObject({ total: 1, actors: [{ count: 1 }] });
    }
    await call(403, `${path}?tenant=globex`);
  },
  "GET /api/v1/export": async (_, path) => {
    for (const query of ["format=csv", "format=json", "format=parquet", WIDENING]) await read(`${path}?${query}`);
    await call(403, `${path}?tenant=globex`);
  },
  "GET /api/v1/stream": async (_, path) => {
    await call(403, `${path}?tenant=globex`);
    const { body } = await collector.send(`${path}?from=1h&${WIDENING}`, { token });
    await collector.record({ action: `${MARK}.live`, tenant: "initech" });
    await collector.record({ action: "own.live", tenant: "acme" });
    let text = "";
    for await (const piece of body.pipeThrough(new TextDecoderStream())) {
      text += piece;
      if (text.includes("own.live")) break;
    }
    expect(text).toContain("own.do");
    expect(text).not.toContain(MARK);
  },
  "GET /api/v1/rejected": async (_, path) => {
    expect(await read(path)).toMatchObject({ total: 0 });
    await call(403, `${path}?tenant=globex`);
  },

  "POST /api/v1/events": async (_, path) => {
    await call(403, path, { body: { action: "own.write", tenant: "globex" } });
    // Neither a conflict nor a repeat: that would show that globex has such an event.
    const answer = await call(201, path, { body: { id: "theirs", time: TIME, action: "own.write" } });
    expect(answer).toMatchObject({ stored: 1, events: [{ tenant: "acme" }] });
    await expectNothingWrittenForGlobex();
  },
  "POST /v1/logs": async (_, path) => {
    const attributes = Object.entries({ "audit.action": "own.write", "audit.tenant.id": "globex" }).map(
      ([key, stringValue]) => ({ key, value: { stringValue } }),
    );
    const answer = await call(200, path, {
      body: { resourceLogs: [{ scopeLogs: [{ logRecords: [{ attributes }] }] }] },
    });
    expect(Number(answer.partialSuccess.rejectedLogRecords)).toBe(1);
    await expectNothingWrittenForGlobex();
    expect((await collector.get("rejected", { tenant: "globex" })).total).toBe(1);
  },

  "GET /api/v1/me": () => expectBoundToAcme(token),
  "GET /api/v1/tokens": (_, path) => read(path),
  "POST /api/v1/tokens": async (_, path) => {
    await call(403, path, { body: { name: "x", role: "read", tenant: "globex" } });
    await expectBoundToAcme((await call(201, path, { body: { name: "x", role: "admin", tenant: null } })).token);
  },
  "DELETE /api/v1/tokens/:id": (method, path) => call(404, path.replace(":id", theirTokenId), { method }),

  "POST /api/v1/viewer/links": async (_, path) => {
    await call(403, path, { body: { tenant: "globex" } });
    await call(400, path, { body: { allTenants: true } });
    const { url } = await call(201, path, { body: {} });
    await expectBoundToAcme(await openSession({ code: url.split("=").at(-1) }));
  },
  "POST /api/v1/viewer/sessions": async () => expectBoundToAcme(await openSession({ token })),
  "DELETE /api/v1/viewer/sessions/current": async (method, path) =>
    call(204, path, { method, token: await openSession({ token }) }),
  "POST /api/v1/viewer/export": async (_, path) => {
    const form = { body: new URLSearchParams({ token }), headers: { authorization: "" } };
    expect(await call(200, `${path}?${WIDENING}`, form)).toContain("own.do");
    await call(403, `${path}?tenant=globex`, form);
  },

  "GET /sql": refusesSql,
  "GET /sql/": refusesSql,
  "POST /sql": refusesSql,
  "POST /sql/": refusesSql,
  "GET /api/v1/verify": refused,
  "POST /api/v1/verify": refused,
  "GET /api/v1/retention": refused,
  "POST /api/v1/retention/apply": refused,
  "POST /api/v1/erase": refused,
  "POST /api/v1/backup": refused,
  "POST /api/v1/keys/rotate": refused,
  "GET /api/v1/outputs": refused,

  "GET /": servesFiles,
  "GET /assets/*": servesFiles,
  "GET /api/v1/keys": holdsNoData,
  "GET /api/v1/viewer/sign-in": holdsNoData,
  "GET /sql/ping": holdsNoData,
  "GET /healthz": holdsNoData,
  "GET /readyz": holdsNoData,
  "GET /openapi.json": holdsNoData,
  "GET /metrics": async (method, path) => expect(await holdsNoData(method, path)).not.toContain("globex"),
};

test("the walk covers every route of the server", async () => {
  expect(Object.keys(WALK).sort()).toEqual(await collector.listRoutes());
});

// In this order: the reads expect the events that were there at the start.
test.for(Object.keys(WALK))("%s shows a tenant's token nothing of another tenant", async (route) => {
  const [method, path] = route.split(" ");
  await WALK[route](method, path);
});
