import { setImmediate as nextTurn } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { cutText, standardActions, withAuditContext } from "../../sdk/src/index.js";
import { createTestAuditLogger } from "../../sdk/src/testing.js";

function recorded(event, options = {}) {
  const audit = createTestAuditLogger(options);
  audit.record({ action: "a", ...event });
  return audit.events[0];
}

function fail() {
  throw new Error("no");
}

describe("record", () => {
  test("gives UUIDv7 ids that sort in the order of recording", () => {
    const audit = createTestAuditLogger();
    const ids = Array.from({ length: 5000 }, () => audit.record({ action: "a" }));
    expect(ids[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    expect([...new Set(ids)].sort()).toEqual(audit.events.map((event) => event.id));
  });

  test.each([undefined, null, "user.login", {}, { action: " " }])("reports %j as lost and does not throw", (event) => {
    const audit = createTestAuditLogger();
    const id = audit.record(event);
    expect(audit.errors).toMatchObject([{ code: "invalid_event", eventId: id, lost: 1 }]);
  });

  test("no value in any field costs the event", () => {
    const options = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
    const anything = fc.anything({ ...options, withBoxedValues: true, withNullPrototype: true, withSparseArray: true });
    const names = `id time outcome actor target tenant summary error changes details client traceId attributes resource`;
    const fields = fc.dictionary(fc.constantFrom(...names.split(" ")), anything);
    const isKeptAsJson = (given) => {
      const event = recorded(given);
      expect(JSON.parse(JSON.stringify(event))).toMatchObject({ action: "a", id: event.id, time: event.time });
    };
    fc.assert(fc.property(fields, isKeptAsJson), { seed: 3, numRuns: 150 });
  });

  test("a value that does not fit its field is kept among the attributes", () => {
    expect(recorded({ time: "yesterday", outcome: "denied", traceId: "xyz", reason: "typo" })).toMatchObject({
      outcome: "unknown",
      attributes: {
        "audit.invalid.time": "yesterday",
        "audit.invalid.outcome": "denied",
        "audit.invalid.trace_id": "xyz",
        reason: "typo",
      },
    });
  });

  test("a whole user record as the actor gives away only the actor's fields", () => {
    expect(recorded({ actor: { id: 7n, name: "Ada", salary: 1 } }).actor).toEqual({ id: "7", name: "Ada" });
  });

  test("before and after give the changed paths, also where the difference lies in what was cut", () => {
    const before = { same: [1], nested: { a: 1, b: 2 }, removed: 1, at: new Date(0) };
    const after = { same: [1], nested: { a: 1, b: 3 }, added: 1, at: new Date(1) };
    expect(recorded({ changes: { before, after } }).changes.changed).toEqual(["added", "at", "nested.b", "removed"]);
    const long = "word ".repeat(300_000);
    const changes = { before: { long: `${long}a` }, after: { long: `${long}b` } };
    expect(recorded({ changes }).changes.changed).toEqual(["long"]);
  });
});

describe("values", () => {
  class Money {
    amount = 5;
  }
  class Sealed {
    #amount = 5;
    get amount() {
      return this.#amount;
    }
  }
  const circular = { name: "loop" };
  circular.self = circular;
  const shared = { n: 1 };
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const error = Object.assign(new TypeError("outer", { cause: "inner" }), { code: "E_X" });

  test.each([
    ["a Date", new Date(0), "1970-01-01T00:00:00.000Z"],
    ["an invalid Date", new Date(Number.NaN), "Invalid Date"],
    ["bigints", [7n, 2n ** 64n], [7, "18446744073709551616"]],
    ["numbers that JSON lacks", [Number.NaN, -Infinity], ["NaN", "-Infinity"]],
    ["an Error", error, { name: "TypeError", message: "outer", code: "E_X", cause: "inner", stack: error.stack }],
    ["another realm's Error", runInNewContext("new Error('far')"), expect.objectContaining({ message: "far" })],
    ["a Map", new Map([["a", new Set([1])]]), { a: [1] }],
    ["a Map with other keys", new Map([[1, "a"]]), [[1, "a"]]],
    ["bytes", [Buffer.from("hi"), new Uint8Array([255]).buffer], ["aGk=", "/w=="]],
    ["a typed array", new Float32Array([0.5]), [0.5]],
    ["a URL and a RegExp", [new URL("https://example.com/a"), /a/g], ["https://example.com/a", "/a/g"]],
    ["a class instance", new Money(), { amount: 5 }],
    ["an instance with only private fields", new Sealed(), "[cut: Sealed]"],
    ["a promise", Promise.resolve(), "[cut: Promise]"],
    ["a function and a symbol", [fail, Symbol("s")], ["[function fail]", "Symbol(s)"]],
    ["a cycle", circular, { name: "loop", self: "[cut: circular]" }],
    ["one object twice", [shared, shared], [shared, shared]],
    [
      "a getter that throws",
      Object.defineProperty({}, "a", { get: fail, enumerable: true }),
      { a: "[cut: unreadable]" },
    ],
    ["a revoked proxy", [revoked.proxy], ["[cut: unreadable]"]],
    ["half a surrogate pair", "a\ud800", "a\ufffd"],
  ])("%s is kept or marked", (_name, details, expected) => {
    expect(recorded({ details }).details).toEqual(expected);
  });

  test("__proto__ is a key like any other", () => {
    const text = '{"__proto__":{"admin":true}}';
    expect(JSON.stringify(recorded({ details: JSON.parse(text) }).details)).toBe(text);
  });

  test("a value that is too large is cut to the limit, and says so", () => {
    const exploding = Array.from({ length: 25 }).reduce((inner) => [inner, inner, inner], "leaf");
    for (const details of [new Array(2 ** 31), exploding, Buffer.alloc(5e6)]) {
      const text = JSON.stringify(recorded({ details }).details);
      expect([text.length < 1024 * 1024, text.includes("[cut")]).toEqual([true, true]);
    }
  });

  test("cutText keeps within its length and never splits a character", () => {
    const fits = (text, length) => {
      const cut = cutText(text, length);
      return cut.length <= length && cut.isWellFormed() && (cut === text || cut.includes("[cut"));
    };
    const text = fc.string({ unit: "grapheme", maxLength: 100, size: "max" });
    fc.assert(fc.property(text, fc.integer({ min: 6, max: 150 }), fits), { seed: 3 });
  });
});

describe("the catalogue", () => {
  const actions = { ...standardActions, "invoice.void": z.object({ reason: z.string() }) };

  test("record keeps and marks an event that does not fit", () => {
    const audit = createTestAuditLogger({ actions });
    audit.record({ action: "invoice.void", details: { reason: "duplicate" } });
    audit.record({ action: "invoice.void", details: { reason: 1 } });
    audit.record({ action: "toString" });
    expect(audit.events.map((event) => event.attributes?.["audit.invalid.details"])).toEqual([
      undefined,
      expect.stringContaining("details.reason"),
      "the action is not in the catalogue",
    ]);
    expect(audit.errors).toMatchObject(Array(2).fill({ code: "invalid_details", lost: 0 }));
  });

  test("commit refuses an event that does not fit, also by an asynchronous schema", async () => {
    const audit = createTestAuditLogger({ actions: { a: z.number().refine(async (number) => number > 0) } });
    await audit.commit({ action: "a", details: 1 });
    await expect(audit.commit({ action: "a", details: 0 })).rejects.toMatchObject({ code: "invalid_event" });
    expect(audit.events).toHaveLength(1);
  });

  test("the standard failures need no outcome", () => {
    const failures = Object.keys(standardActions).filter((action) => recorded({ action }).outcome === "failure");
    expect(failures).toEqual(["user.login_failed", "access.denied", "access.invalid_token"]);
  });
});

describe("context", () => {
  test("flows through asynchronous work and stays apart between concurrent runs", async () => {
    const audit = createTestAuditLogger();
    const work = (tenant) =>
      withAuditContext({ tenant, requestId: "outer" }, async () => {
        await nextTurn();
        withAuditContext({ requestId: tenant }, () => audit.record({ action: tenant }));
      });
    await Promise.all([work("a"), work("b")]);
    audit.record({ action: "c" });
    expect(audit.events.map(({ action, tenant, requestId }) => [action, tenant, requestId])).toEqual([
      ["a", "a", "a"],
      ["b", "b", "b"],
      ["c", undefined, undefined],
    ]);
  });

  test("an event's own fields win over with, and with over the async context", () => {
    const audit = createTestAuditLogger();
    const bound = audit.with({ tenant: "bound", sessionId: "bound", attributes: { b: 1 } });
    withAuditContext({ tenant: "async", requestId: "async", attributes: { a: 1 } }, () =>
      bound.record({ action: "a", sessionId: "own" }),
    );
    const expected = { tenant: "bound", sessionId: "own", requestId: "async", attributes: { a: 1, b: 1 } };
    expect(audit.events).toMatchObject([expected]);
  });

  test("a context that throws costs only its fields", () => {
    const audit = createTestAuditLogger();
    withAuditContext(fail, () => audit.record({ action: "a" }));
    expect([audit.events.length, audit.errors[0].code]).toEqual([1, "context_failed"]);
  });
});

describe("track", () => {
  test("records each ending, and passes on the result or the error", async () => {
    const audit = createTestAuditLogger();
    const error = new RangeError("too far");
    expect(audit.track({ action: "a" }, () => 1)).toBe(1);
    expect(await audit.track({ action: "b" }, async () => 2)).toBe(2);
    expect(() => audit.track({ action: "c" }, fail)).toThrow("no");
    await expect(audit.track({ action: "d" }, () => Promise.reject(error))).rejects.toBe(error);
    expect(audit.events).toMatchObject([
      { action: "a", outcome: "success", attributes: { "audit.duration_ms": expect.any(Number) } },
      { action: "b", outcome: "success" },
      { action: "c", outcome: "failure" },
      { action: "d", outcome: "failure", error: { type: "RangeError", message: "too far" } },
    ]);
  });

  test("before is what the object held when it was given, though the operation changes it in place", () => {
    const audit = createTestAuditLogger();
    const settings = { theme: "light" };
    audit.track({ action: "a", changes: { before: settings } }, (event) => {
      settings.theme = "dark";
      event.set({ changes: { after: settings } });
    });
    const expected = { before: { theme: "light" }, after: { theme: "dark" }, changed: ["theme"] };
    expect(audit.events[0].changes).toEqual(expected);
  });
});

test("the console mirror writes one redacted line an event, and failures at warn level", () => {
  const console = { info: vi.fn(), warn: vi.fn() };
  const time = "2026-03-02T09:30:00.000Z";
  recorded({ time, actor: { id: "u_1" }, target: { type: "key", id: "k" } }, { console });
  recorded({ time, actor: { id: "x\n\u001b[2J\u202e" }, error: "password=hunter2" }, { console });
  expect(console.info.mock.calls).toEqual([[`[audit] ${time} a success actor=u_1 target=key:k`]]);
  expect(console.warn.mock.calls).toEqual([
    [`[audit] ${time} a failure actor="x\\n\\u001b[2J\\u{202e}" error="password=[REDACTED]"`],
  ]);
});

test("the test logger can fail commits, and be cleared", async () => {
  const audit = createTestAuditLogger();
  audit.failCommits = true;
  await expect(audit.with({}).commit({ action: "a" })).rejects.toMatchObject({ code: "timeout" });
  audit.clear();
  expect(audit.events).toEqual([]);
});
