import { beforeAll, describe, expect, test } from "vitest";
import { startFront } from "../support/clickhouse-front.js";
import { scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";

const ENDLESS = "SELECT sum(number) FROM system.numbers";

const run = (collector: TestCollector, statement: string, search = {}) =>
  collector.request(`/sql?${new URLSearchParams(search)}`, { body: statement });

/** Starts a statement that runs until its caller leaves. */
function startEndless(collector: TestCollector) {
  const leave = new AbortController();
  const headers = { authorization: `Bearer ${collector.adminToken}` };
  const status = fetch(`${collector.url}/sql`, { method: "POST", body: ENDLESS, headers, signal: leave.signal }).then(
    (response) => response.status,
    () => "left",
  );
  return { status, leave: () => leave.abort() };
}

describe.each(["embedded", "server"])("on the %s engine", (engine) => {
  let collector: TestCollector;
  beforeAll(async () => {
    const front = engine === "server" ? await startFront({ directory: scratchDirectory() }) : undefined;
    const sql = {
      ...{ max_execution_time: "10m", max_memory_usage: "64MiB", max_result_rows: 1000, max_result_size: "1MiB" },
      ...{ max_concurrent_queries: 1, max_waiting_queries: 1 },
    };
    const exporters = { clickhouse: { endpoint: front?.url } };
    collector = await startCollector({ config: { exporters, extensions: { sql } } });
    return async () => {
      await collector.kill();
      await front?.stop();
    };
  });

  test.each([
    ["max_result_rows", "SELECT number FROM numbers(1001)", "396"],
    ["max_result_bytes", "SELECT randomPrintableASCII(10000) FROM numbers(200)", "396"],
    ["max_result_bytes", "SELECT repeat('x', 10000) FROM numbers(200)", "396"],
    ["max_memory_usage", "SELECT length(groupArray(number)) FROM numbers(20000000)", "241"],
  ])("%s ends %s, whatever the caller asks for", async (setting, statement, code) => {
    const answers = [
      await run(collector, statement, { [setting]: "0" }),
      await run(collector, `${statement} SETTINGS ${setting} = 99999999999`),
    ];
    expect(answers.map(({ headers }) => headers.get("x-clickhouse-exception-code"))).toEqual([code, code]);
  });

  test("the limit on rows is for the result, not for what it is computed from", async () => {
    const statement = "SELECT count() FROM (SELECT * FROM numbers(5000)) WHERE number IN (SELECT * FROM numbers(3000))";
    expect((await run(collector, statement)).text).toBe("3000\n");
  });

  test("a caller may lower a limit", async () => {
    expect((await run(collector, ENDLESS, { max_execution_time: "0.1" })).status).toBe(408);
  });

  test("while a statement runs, events are stored and read, the queue is bounded, and leaving frees it", async () => {
    const callers = [startEndless(collector), startEndless(collector), startEndless(collector)];
    // One runs and one waits, so the third is turned away.
    expect(await Promise.race(callers.map(({ status }) => status))).toBe(503);
    for (let count = 0; count < 10; count++) await collector.record({ action: "doc.read" });
    expect(await collector.events({ action: "doc.read" })).toHaveLength(10);

    for (const { leave } of callers) leave();
    expect((await Promise.all(callers.map(({ status }) => status))).sort()).toEqual([503, "left", "left"]);
    await expect.poll(async () => (await run(collector, "SELECT 1")).text).toBe("1\n");
  });

  test("a running statement does not hold up the collector's stop", async () => {
    const callers = [startEndless(collector), startEndless(collector), startEndless(collector)];
    await Promise.race(callers.map(({ status }) => status));
    await collector.record({ action: "doc.close" });
    expect(await collector.stop()).toBe(0);
    expect(await Promise.all(callers.map(({ status }) => status))).toEqual([503, 503, 503]);
  });
});

test("no caller lifts the limit on time", async () => {
  const collector = await startCollector({ config: { extensions: { sql: { max_execution_time: "200ms" } } } });
  expect((await run(collector, ENDLESS, { max_execution_time: "0" })).status).toBe(408);
  expect((await run(collector, `${ENDLESS} SETTINGS max_execution_time = 9999`)).status).toBe(408);
});

test("/sql can be switched off", async () => {
  const collector = await startCollector({ config: { extensions: { sql: { enabled: false } } } });
  expect((await collector.request("/sql?query=SELECT+1")).status).toBe(404);
});
