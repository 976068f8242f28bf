import { beforeAll, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";

let collector: TestCollector;
beforeAll(async () => {
  collector = await startCollector();
});

const post = (body, options = {}) => collector.request("/api/v1/events", { body, ...options });
const time = "2024-05-06T07:08:09.123456789Z";

test("every field of an event comes back as it was sent", async () => {
  const event = {
    id: "whole",
    time,
    action: "invoice.void",
    outcome: "failure",
    actor: { id: "u_1", type: "user", name: "O'Neil \\N", email: "o@example.com", roles: ["a'b", "c\td"] },
    target: { type: "invoice", id: "in_9", name: "请求\n书" },
    tenant: "whole",
    service: "billing",
    environment: "production",
    summary: "tab\t, nul\0, bell\x07 and 🙂",
    error: { type: "Locked", message: "It is paid" },
    changes: { before: { state: "paid" }, after: { state: "void" }, changed: ["state"] },
    details: JSON.parse('{"__proto__":{"a":[1,null,"\\\\"]}}'),
    client: { ip: "2001:db8::1", userAgent: "curl/8" },
    sessionId: "s_1",
    requestId: "r_1",
    traceId: "5b8efff798038103d269b633813fc60c",
    spanId: "eee19b7ec3c1b174",
    attributes: { nested: { flag: true } },
    resource: { "host.name": "web-1" },
  };
  const [answered] = await collector.record(event);
  const [stored] = await collector.events({ tenant: "whole" });
  expect(stored).toMatchObject(event);
  expect(stored).toEqual(answered);
});

test("an action alone is enough, and is kept for 365 days from receipt", async () => {
  const [event] = await collector.record({ action: "bare" });
  expect(event).toMatchObject({ outcome: "success", time: event.receivedAt });
  const [old] = await collector.record({ action: "old", time: "1969-07-20T20:17:40.5Z" });
  expect(await collector.events({ action: "old" })).toMatchObject([{ time: "1969-07-20T20:17:40.500Z" }]);
  expect((Date.parse(old.expiresAt) - Date.parse(old.receivedAt)) / 86_400_000).toBeCloseTo(365, 3);
});

test.each([
  ["JSON Lines", "application/x-ndjson", '{"action":"form.é"}\r\n\r\n{"action":"form.é"}\r\n'],
  ["an array called bytes", "application/octet-stream", '[{"action":"form.é"},\n{"action":"form.é"}]'],
  ["UTF-16", "text/plain", Buffer.from('\ufeff[{"action":"form.é"},{"action":"form.é"}]', "utf16le")],
])("a body is read by its content: %s", async (_form, type, sent) => {
  const { body } = await post(sent, { headers: { "content-type": type } });
  expect(body.events).toMatchObject([{ action: "form.é" }, { action: "form.é" }]);
});

describe("repeats", () => {
  test("an event sent many times at once is stored once", async () => {
    const event = { id: "same", time, action: "repeat.same", summary: "half a pair \ud83d" };
    const answers = await Promise.all(Array.from({ length: 20 }, () => post([event, event])));
    answers.push(await post(event));
    expect(answers.map(({ status }) => status)).toEqual(Array(21).fill(201));
    expect(answers.reduce((sum, { body }) => sum + body.stored, 0)).toBe(1);
    expect(await collector.events({ action: "repeat.same" })).toHaveLength(1);
  });

  test("other content under the same tenant, id and time is a 409, and the first stands", async () => {
    await collector.record({ id: "first", time, action: "repeat.conflict", summary: "first" });
    const second = { id: "first", time, action: "repeat.conflict", summary: "second" };
    expect((await post(second)).status).toBe(409);
    expect((await post(second)).status).toBe(409);
    expect(await collector.events({ action: "repeat.conflict" })).toMatchObject([{ summary: "first" }]);
  });

  test("an id may recur at another time or in another tenant", async () => {
    const event = { id: "1", time, action: "repeat.other" };
    await collector.record([event, { ...event, tenant: "other" }, { ...event, time: time.replace("789", "788") }]);
    expect(await collector.events({ action: "repeat.other" })).toHaveLength(3);
  });

  test("without a time the id alone decides, and without an id nothing is a repeat", async () => {
    for (let round = 0; round < 2; round++) {
      await collector.record([
        { id: "untimed", action: "repeat.untimed" },
        { time, action: "repeat.anonymous" },
      ]);
    }
    expect(await collector.events({ action: "repeat.untimed" })).toHaveLength(1);
    expect(await collector.events({ action: "repeat.anonymous" })).toHaveLength(2);
  });
});

describe("bad input", () => {
  test("one bad event does not cost its batch", async () => {
    const { status, body } = await post([{ action: "mixed" }, { action: "mixed", outcome: "maybe" }, 7]);
    expect(status).toBe(207);
    expect(body.rejected).toMatchObject([{ index: 1, reason: expect.stringContaining("outcome") }, { index: 2 }]);
    expect(await collector.events({ action: "mixed" })).toHaveLength(1);
  });

  test.each([
    [{ action: "a", sumary: "x" }, 'Unknown field "sumary". The nearest is summary.'],
    [{ action: "a", time: "2024-02-30T00:00:00Z" }, "RFC 3339"],
    [{ action: "a", userId: "hunter2" }, 'Send it as {"actor":{"id":…}}.'],
    [{ action: "a", "actor.id": "hunter2" }, 'Send it as {"actor":{"id":…}}.'],
    [{ action: "a", actor: { emial: "hunter2" } }, "The nearest is actor.email."],
    [{ action: "a", amount: 3 }, "Data of your own goes in details."],
    [{ action: "a", actor: "hunter2" }, 'actor: expected an object such as {"id":"u_1"}'],
    [{ action: "a", time: 1_700_000_000 }, "RFC 3339"],
    [{}, 'action: expected text such as "user.login"'],
    [{ events: [{ action: "a" }] }, "Send the array itself"],
    [{ resourceLogs: [] }, "/v1/logs"],
    [JSON.stringify('{"action":"hunter2"}'), "encoded twice"],
    ["'{action:hunter2}'", "double quotes"],
    ["action=hunter2", "looks like a form"],
    ['{"action":"a"}\n{"action":hunter2}\n', "Line 2 is not valid JSON"],
    [{ action: " " }, "The action is empty."],
    ['{"action": hunter2}', "not valid JSON"],
    [new Uint8Array([0x22, 0xff, 0x22]), "not UTF-8"],
    ["", "The body is empty"],
  ])("%j is a 400 that names the cause", async (sent, cause) => {
    const { status, body, headers } = await post(sent);
    expect([status, headers.get("content-type")]).toEqual([400, "application/problem+json; charset=utf-8"]);
    expect(body.detail).toContain(cause);
    expect(body.detail).not.toContain("hunter2");
  });

  test("more than 10,000 events in a request are refused whole", async () => {
    expect((await post(Array(10_001).fill({ action: "too.many" }))).status).toBe(413);
    expect(await collector.events({ action: "too.many" })).toEqual([]);
  });

  test("a large event is cut and marked, and its small fields stay whole", async () => {
    const long = "é ".repeat(1_000_000);
    const event = {
      id: "large",
      time,
      action: "large",
      actor: { id: "u_1", name: long },
      details: { long },
      requestId: "r",
    };
    const [stored] = await collector.record(event);
    expect(stored).toMatchObject({ actor: { id: "u_1" }, requestId: "r" });
    expect(stored.details.long).toContain("[cut");
    expect(Buffer.byteLength(JSON.stringify(stored))).toBeLessThan(2 ** 20);
    expect((await post(event)).body.repeated).toBe(1);
  });

  test("nesting far past the limit is cut and marked", async () => {
    const nested = `${"[".repeat(100_000)}${"]".repeat(100_000)}`;
    const [stored] = await collector.record(`{"action":"deep","details":${nested},"changes":{"after":${nested}}}`);
    expect(JSON.stringify(stored.details)).toContain("[cut: too deep]");
  });
});

test("secrets are redacted, and a changed password still shows as changed", async () => {
  const [event] = await collector.record({
    action: "user.update",
    summary: `with ${collector.adminToken}`,
    changes: { before: { password: "old-one" }, after: { password: "new-one" } },
  });
  expect(event.changes.changed).toEqual(["password"]);
  for (const secret of ["old-one", "new-one", collector.adminToken])
    expect(JSON.stringify(event)).not.toContain(secret);
});

test("a sender cannot pass for the collector", async () => {
  const [event] = await collector.record({ action: "auth.bootstrap", service: "otel-audit", tokenId: "collector" });
  expect(event).toMatchObject({ service: "external:otel-audit", tokenId: expect.stringMatching(/^tok_/) });
  expect(await collector.events({ action: "auth.bootstrap", service: "otel-audit" })).toMatchObject([
    { tokenId: "collector" },
  ]);
});
