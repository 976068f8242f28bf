import { beforeAll, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";

const HOSTILE = "\x1b[2J\x9b1m\u202eeve\n";
/** Makes the CLI take its pipes for a terminal. */
const TERMINAL = {
  NODE_OPTIONS: "--import=data:text/javascript,process.stdout.isTTY=process.stderr.isTTY=true",
  TERM: "xterm",
  NO_COLOR: "",
};

let collector: TestCollector;
beforeAll(async () => {
  collector = await startCollector();
  const shop = { service: "shop", time: "2025-01-01T00:00:00Z", target: { type: "order", id: "o_1" } };
  await collector.record([
    { ...shop, id: "one", action: "order.create", actor: { id: "日本", name: "Aki" } },
    { ...shop, id: "two", action: "order.cancel", actor: { id: HOSTILE }, outcome: "failure" },
    ...Array.from({ length: 1100 }, () => ({ action: "bulk.add" })),
  ]);
});

describe("otel-audit events", () => {
  test("prints an aligned table, in which an event's control characters are escapes", async () => {
    const { stdout } = await collector.cli(["events", "--target-type", "order", "--order", "asc"]);
    expect(stdout.split("\n")).toEqual([
      "TIME                  ACTION        OUTCOME  ACTOR                             TARGET     TENANT  ID",
      "2025-01-01T00:00:00Z  order.create  success  日本                              order:o_1          one",
      "2025-01-01T00:00:00Z  order.cancel  failure  \\u001b[2J\\u009b1m\\u202eeve\\u000a  order:o_1          two",
      "",
    ]);
  });

  test("colours a terminal, unless NO_COLOR is set", async () => {
    const run = (env) => collector.cli(["events", "--service", "shop"], { env });
    expect((await run(TERMINAL)).stdout).toContain("\x1b[31mfailure");
    expect((await run({ ...TERMINAL, NO_COLOR: "1" })).stdout).not.toContain("\x1b");
  });

  test("follows the cursor past one page, showing progress, and prints JSON", async () => {
    const args = ["events", "--action", "bulk.*", "--limit", "1050", "--total", "--json"];
    const { stdout, stderr } = await collector.cli(args, { env: TERMINAL });
    const page = JSON.parse(stdout);
    expect([new Set(page.events.map(({ id }) => id)).size, page.hasMore, page.total]).toEqual([1050, true, 1100]);
    expect(stderr).toContain("1000 events");
  });

  test("shows one event in full", async () => {
    const { stdout } = await collector.cli(["events", "two"]);
    expect(JSON.parse(stdout).actor.id).toBe(HOSTILE);
    expect(stdout).not.toContain("\x9b");
  });

  test("points at a mistake in a filter, and refuses a filter given twice", async () => {
    expect(await collector.cli(["events", "--filter", "action:a OR"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("«action:a OR▶»"),
    });
    expect(await collector.cli(["events", "--actor", "a", "--actor", "b"])).toMatchObject({ code: 1, stdout: "" });
  });
});

test("otel-audit stats prints the totals, actions, actors and series, or the API's JSON", async () => {
  const { stdout } = await collector.cli(["stats", "--service", "shop", "--interval", "1d"]);
  expect(stdout).toContain("2 in all: 1 successful, 1 failed, success rate 50%");
  for (const line of [/^order\.cancel +1$/m, /^日本 +Aki +1$/m, /^2025-01-01T00:00:00\.000Z +2 +1 +1$/m]) {
    expect(stdout).toMatch(line);
  }
  const json = await collector.cli(["stats", "-q", "order", "--service", "shop", "--json"]);
  expect(JSON.parse(json.stdout)).toMatchObject(await collector.stats({ service: "shop" }));
});

test("otel-audit export is exact in a pipe, and harmless on a terminal", async () => {
  const run = (env) => collector.cli(["export", "--service", "shop", "--format", "csv"], { env });
  expect((await run({})).stdout).toContain(HOSTILE);
  expect((await run(TERMINAL)).stdout).toContain("\\u001b[2J\\u009b1m");
});
