import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { search } from "../../collector/query/limits.js";
import { sql } from "../../collector/store/sql.js";
import { type InProcess, makeEvents, startInProcess } from "./trail.js";

const ODD = `it's 100% a_b \\ "quoted" {p0:String}\t日本`;

const EVENTS = [
  {
    id: "a",
    time: "2025-01-01T10:00:00.000000001Z",
    action: "key.create",
    actor: { id: "ann", name: "Änne Müller", email: "ann@example.com", roles: ["owner", "billing"] },
    target: { type: "key", id: "k1" },
    tenant: "acme",
    service: "vault",
    client: { ip: "2001:db8::1" },
    requestId: "r1",
    sessionId: "s1",
    traceId: "ab".repeat(16),
    details: { scope: "admin", size: 12, items: [{ sku: "x" }, { sku: "y" }], labels: { "k8s.io/app": "web" } },
    attributes: { "http.request.method": "POST", retry: true },
  },
  {
    id: "b",
    time: "2025-01-02T00:00:00Z",
    action: "key.revoke",
    outcome: "failure",
    actor: { id: "system:bob" },
    target: { type: "user", id: "ann" },
    summary: "Revoked a leaked key",
    details: { scope: ["read", "write"], size: 5, note: null },
  },
  { id: "c", time: "2025-01-03T00:00:00Z", action: "keyring.open", actor: { id: ODD }, details: { note: ODD } },
  { id: "d", action: "user.login", changes: { before: { plan: "free" }, after: { plan: "pro" } } },
].map((event) => ({ ...event, environment: "search" }));

let collector: InProcess;
beforeAll(async () => {
  collector = await startInProcess();
  await collector.record(EVENTS);
});
afterAll(() => collector.stop());

const idsOf = ({ events }) => events.map(({ id }) => id);
const find = async (query) =>
  idsOf(await collector.get("events", { environment: "search", order: "asc", ...query })).join("");
const quoted = (text: string) => `"${text.replace(/["\\]/g, "\\$&")}"`;

describe("filters", () => {
  test.for([
    [{ actor: "ann" }, "a"],
    [{ actor: ODD }, "c"],
    [{ action: "key.*" }, "ab"],
    [{ action: "key" }, ""],
    [{ action: "key_*" }, ""],
    [{ targetType: "user", targetId: "ann" }, "b"],
    [{ person: "ann" }, "ab"],
    [{ person: "ann@example.com" }, "a"],
    [{ tenant: "acme" }, "a"],
    [{ service: "vault" }, "a"],
    [{ outcome: "failure" }, "b"],
    [{ ip: "2001:db8::1" }, "a"],
    [{ requestId: "r1" }, "a"],
    [{ sessionId: "s1" }, "a"],
    [{ traceId: "AB".repeat(16) }, "a"],
    [{ since: "2025-01-02", until: "2025-01-03" }, "b"],
    [{ since: "2025-01-01T12:00:00.000000002+02:00" }, "bcd"],
    [{ since: "2025-01-01T12:00:00.000000001 02:00" }, "abcd"],
    [{ since: "24h" }, "d"],
    [{ q: "MÜLLER änne" }, "a"],
    [{ q: '"leaked key"' }, "b"],
    [{ q: '"key leaked"' }, ""],
    [{ q: "billing" }, "a"],
    [{ q: "100%" }, "c"],
    [{ q: "%" }, "c"],
  ])("%j finds %j", async ([query, ids]) => expect(await find(query)).toBe(ids));
});

describe("the filter language", () => {
  test.for([
    ["action:key.* AND (outcome:failure OR details.scope:admin)", "ab"],
    ["action:user.login OR action:key.* outcome:failure", "bd"],
    ["NOT action:key.* and not tenant:acme", "cd"],
    ["action:key* -actor:ann", "bc"],
    ["action:(key.create OR user.login)", "ad"],
    ['action:"key.*"', ""],
    ["action:*.open", "c"],
    ["actor:system:bob || ip:2001:db8::1", "ab"],
    ["actor.email:*@example.com actor_id:ann targetId:k1", "a"],
    ["actor.roles:billing", "a"],
    ["person:ann", "ab"],
    ["tenant:*", "a"],
    ["details.scope:write", "b"],
    ["details.items.sku:y", "a"],
    ["details.labels.k8s.io/app:web", "a"],
    ["attributes.http.request.method:POST attributes.retry:true", "a"],
    ["details.size:>=5 details.size:<12", "b"],
    ["NOT details.size:>10", "bcd"],
    ["details.note:*", "c"],
    ["changes.after.plan:pro changes.changed:plan", "d"],
    ["time:>=2025-01-02 time:<1h", "bc"],
    ['"leaked key" OR müll*r', "ab"],
    [`details.note:${quoted(ODD)} actor:${quoted(ODD)} ${quoted(ODD)}`, "c"],
  ])("%s finds %j", async ([filter, ids]) => expect(await find({ filter })).toBe(ids));

  test.for([
    ["action:a AND (outcome:failure", 13, "never closed"],
    ["action:a)", 8, "never opened"],
    ["action:a AND", 12, "expected a term"],
    ["actor: outcome:failure", 6, "expected a value after actor:"],
    ['summary:"open', 8, "quote is never closed"],
    ["action:a acton:b", 9, "the nearest is action"],
    ["outcome:failed", 8, "one of success"],
    ["details.size:>big", 14, "expected a number"],
    ["details.size:[1 TO 5]", 13, "write a range"],
    ["time:2025-01-01", 5, "a time needs"],
    ["(".repeat(2000), 21, "nests at most"],
    ["a ".repeat(51), 100, "at most 50 terms"],
  ])("points at mistake %#", async ([filter, position, reason]) => {
    const response = await collector.send(`/api/v1/events?${new URLSearchParams({ filter })}`);
    expect(await response.json()).toMatchObject({ status: 400, position, detail: expect.stringContaining(reason) });
  });

  test("runs the largest filters that it takes", async () => {
    const many = (term: string) => Array.from({ length: 50 }, (_, index) => term + index).join(" OR ");
    expect(await find({ filter: many("no-such-word") })).toBe("");
    expect(await find({ filter: many("details.a.b.c.d.e.f.g.h.i.j:") })).toBe("");
  });

  test("agrees with JavaScript on random expressions", async () => {
    const events = makeEvents(80).map((event) => ({ ...event, environment: "random" }));
    await collector.record(events);
    const term = fc.constantFrom(
      { text: "action:user.*", holds: (event) => event.action.startsWith("user.") },
      { text: "outcome:failure", holds: (event) => event.outcome === "failure" },
      { text: "tenant:acme", holds: (event) => event.tenant === "acme" },
      { text: "BILLING", holds: (event) => event.service === "billing" },
    );
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 3 },
        term,
        tie("tree").map((a) => ({ text: `NOT ${a.text}`, holds: (event) => !a.holds(event) })),
        fc.tuple(tie("tree"), tie("tree"), tie("tree")).map(([a, b, c]) => ({
          text: `(${a.text} OR ${b.text} AND ${c.text})`,
          holds: (event) => a.holds(event) || (b.holds(event) && c.holds(event)),
        })),
      ),
    }));
    const agrees = fc.asyncProperty(tree, async ({ text, holds }) => {
      const page = await collector.get("events", { environment: "random", filter: text, limit: 100 });
      expect(idsOf(page).sort()).toEqual(idsOf({ events: events.filter(holds) }).sort());
    });
    await fc.assert(agrees, { seed: 1, numRuns: 20 });
  });
});

describe("a wrong parameter", () => {
  test.for([
    ["events?acter=ann", "acter"],
    ["events?actor=", "actor"],
    ["events?actor=a&actor=b", "actor"],
    ["events?outcome=ok", "outcome"],
    ["events?since=2025-02-30", "since"],
    ["events?until=99999999999999y", "until"],
    ["events?since=1h&until=2h", "since"],
    ["events?limit=1001", "limit"],
    ["events?limit=0", "limit"],
    ["events?offset=-1", "offset"],
    ["events?cursor=abc", "cursor"],
    ["events?q=%20", "q"],
    ["events/a?actor=ann", "actor"],
    ["stats?limit=5", "limit"],
    ["stats?interval=5ms", "interval"],
    ["stats?interval=1s&since=30d", "interval"],
    ["export?format=xml", "format"],
    ["export?since=1h&until=2h", "since"],
    ["rejected?actor=ann", "actor"],
  ])("in %s is a problem that names it", async ([path, name]) => {
    const response = await collector.send(`/api/v1/${path}`);
    expect(response.headers.get("content-type")).toContain("application/problem+json");
    expect(await response.json()).toMatchObject({
      status: 400,
      detail: expect.stringMatching(new RegExp(`parameter "?${name}\\b`)),
    });
  });
});

describe("paging", () => {
  const burst = (service: string, count: number, time = "2025-06-01T00:00:00Z") =>
    collector.record(Array.from({ length: count }, () => ({ action: "page.turn", service, time })));

  test.for(["desc", "asc"])("in %s order neither skips nor repeats while events of one time arrive", async (order) => {
    const query = { service: order, order, limit: 7 };
    const before = [...(await burst(order, 20)), ...(await burst(order, 10, "2025-06-02T00:00:00Z"))];
    const pages = [await collector.get("events", query)];
    while (pages.at(-1).hasMore) {
      await burst(order, 2);
      pages.push(await collector.get("events", { ...query, cursor: pages.at(-1).nextCursor }));
    }
    const seen = pages.flatMap(idsOf);
    expect(new Set(seen).size).toBe(seen.length);
    expect(seen).toEqual(expect.arrayContaining(idsOf({ events: before })));
    expect([pages[0].prevCursor, pages.at(-1).nextCursor]).toEqual([null, null]);

    const backwards = [pages.at(-1)];
    while (backwards[0].prevCursor) {
      backwards.unshift(await collector.get("events", { ...query, cursor: backwards[0].prevCursor }));
    }
    expect(backwards.flatMap(idsOf)).toEqual(idsOf(await collector.get("events", { ...query, limit: 1000 })));
  });

  test("gives a shorter page of very large events, and refuses one by offset", async () => {
    await collector.engine.execute(
      sql`INSERT INTO records (kind, time, position, received_at, expires_at, id, action, service, summary)
        SELECT 'event', '2020-01-01', number, now(), now() + 3600, toString(number), 'x', 'large', repeat('a', 1000000)
        FROM numbers(35)`,
    );
    const first = await collector.get("events", { service: "large" });
    const second = await collector.get("events", { service: "large", cursor: first.nextCursor });
    expect([first.events.length, new Set([first, second].flatMap(idsOf)).size, second.hasMore]).toEqual([
      20,
      35,
      false,
    ]);
    const byOffset = await collector.send("/api/v1/events?service=large&offset=0");
    expect(await byOffset.json()).toMatchObject({ status: 400, detail: expect.stringContaining("32 MiB") });
  });

  test("takes an offset, counts on request, and gives 50 by default", async () => {
    const ids = idsOf({ events: await burst("offset", 60) }).reverse();
    const first = await collector.get("events", { service: "offset" });
    expect([idsOf(first), first.total]).toEqual([ids.slice(0, 50), undefined]);
    const last = await collector.get("events", { service: "offset", offset: 55, total: true });
    expect([idsOf(last), last.total, last.hasMore]).toEqual([ids.slice(55), 60, false]);
    for (const clash of ["offset=1", "order=asc"]) {
      expect((await collector.send(`/api/v1/events?cursor=${first.nextCursor}&${clash}`)).status).toBe(400);
    }
  });
});

test("an id that recurs gives the newest event, unless tenant or time chooses another", async () => {
  const id = "a/b?c%";
  const [older, newer] = await collector.record([
    { id, action: "x", tenant: "one", time: "2025-01-01T00:00:00.123456789Z" },
    { id, action: "x", tenant: "two", time: "2025-01-02T00:00:00Z" },
  ]);
  const path = `events/${encodeURIComponent(id)}`;
  expect(await collector.get(path)).toEqual(newer);
  expect(await collector.get(path, { tenant: "one" })).toEqual(older);
  expect(await collector.get(path, { time: older.time })).toEqual(older);
  expect((await collector.send("/api/v1/events/none")).status).toBe(404);
});

test("rejected records are paged, with their reasons", async () => {
  await collector.send("/api/v1/events", { body: [1, 2, 3].map((id) => ({ id, action: "x", time: "never" })) });
  const pages = [await collector.get("rejected", { limit: 2 }), await collector.get("rejected", { offset: 2 })];
  expect(pages).toMatchObject([
    { hasMore: true, total: 3 },
    { hasMore: false, total: 3, rejected: [{ code: "invalid", reason: expect.stringContaining("time") }] },
  ]);
  const ids = pages.flatMap(({ rejected }) => rejected.map(({ record }) => JSON.parse(record).id));
  expect(ids.sort()).toEqual([1, 2, 3]);
});

test("a search past the limit on time or memory says how to narrow it", async () => {
  const endless = sql`SELECT uniqExact(number) FROM system.numbers`;
  await expect(search(collector.engine, endless, { max_execution_time: 0.05 })).rejects.toThrow(/seconds\. Narrow/);
  await expect(search(collector.engine, endless, { max_memory_usage: 1e7 })).rejects.toThrow(/memory\. Narrow/);
});

test("the OpenAPI document describes every filter on each route that takes them", async () => {
  const { paths } = await collector.json("/openapi.json");
  const filters = "actor action targetType targetId tenant service environment outcome ip requestId sessionId traceId";
  for (const route of ["events", "stats", "export"]) {
    const described = paths[`/api/v1/${route}`].get.parameters.filter(({ description }) => description);
    expect(described.map(({ name }) => name)).toEqual(
      expect.arrayContaining([...filters.split(" "), "since", "until", "q", "filter"]),
    );
  }
});
