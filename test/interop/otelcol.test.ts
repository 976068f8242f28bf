import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { auditRecord, exportRequest, logRecord, type Message, toJson } from "../receive/otlp-request.js";
import { ROOT, scratchDirectory, startCollector } from "../support/collector.js";
import { goBuild } from "./go-build.js";

let program: string;
const started: ChildProcess[] = [];

beforeAll(async () => {
  program = await goBuild("test/interop/otelcol");
});
afterAll(() => {
  for (const child of started) child.kill("SIGKILL");
});

/** Runs the stock Collector on deploy/otelcol.yaml as it is. */
async function startStockCollector(env: Record<string, string>) {
  const child = spawn(program, ["--config", join(ROOT, "deploy/otelcol.yaml")], {
    env: { ...env, OTELCOL_GRPC_ENDPOINT: "127.0.0.1:0", OTELCOL_HTTP_ENDPOINT: "127.0.0.1:0" },
  });
  started.push(child);
  let log = "";
  child.stderr.setEncoding("utf8").on("data", (text) => {
    log += text;
  });
  await expect.poll(() => log).toContain("Everything is ready");
  const [, endpoint] = /Starting HTTP server.*"endpoint":"([^"]+)"/.exec(log);

  return {
    log: () => log,
    async send(records: Message[]) {
      const body = toJson(exportRequest(records, { "service.name": "shop" }));
      const headers = { "content-type": "application/json" };
      expect((await fetch(`http://${endpoint}/v1/logs`, { method: "POST", headers, body })).status).toBe(200);
    },
    async stop(signal: NodeJS.Signals) {
      child.kill(signal);
      await once(child, "close");
    },
  };
}

async function startBoth() {
  const collector = await startCollector();
  const env = {
    AUDIT_URL: collector.url,
    AUDIT_TOKEN: await collector.createToken({ role: "ingest" }),
    OTELCOL_QUEUE_DIRECTORY: join(scratchDirectory(), "queue"),
  };
  return { collector, env, stock: await startStockCollector(env) };
}

test("forwards the audit events alone, and gives an id only to those without", async () => {
  const { collector, stock } = await startBoth();
  await stock.send([
    {},
    logRecord({ "not.audit.action": "x", 'a"audit.b': 1, note: '["audit.action"]' }),
    logRecord({ page: "/" }, { eventName: "page.view" }),
    auditRecord("own-id", { "audit.action": "a.own" }),
    logRecord({ "audit.action": "b.uid", "log.record.uid": "own-uid" }),
    logRecord({ first: 1, "audit.actor.id": "u_1" }, { eventName: "c.named" }),
    auditRecord("", { "audit.action": "d.empty" }),
  ]);

  // The stock Collector makes version 4, where otel-audit would make version 7.
  const given = expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-4/);
  const ids = async () =>
    Object.fromEntries((await collector.events({ service: "shop" })).map((e) => [e.action, e.id]));
  await expect.poll(ids).toEqual({ "a.own": "own-id", "b.uid": "own-uid", "c.named": given, "d.empty": given });

  await stock.stop("SIGTERM");
  // A forwarded ordinary log would have come back as a partial success, which the Collector logs as a warning.
  expect(stock.log()).not.toMatch(/"level":"(warn|error)"/);
});

test("every event arrives once, across an outage of ours and its own stop and crash", async () => {
  let { collector, stock, env } = await startBoth();
  let sent = 0;
  const sendBatches = async () => {
    for (let batch = 0; batch < 15; batch++) {
      await stock.send(Array.from({ length: 10 }, () => logRecord({ "audit.action": "order.place", number: sent++ })));
    }
  };

  // Killed while it is being sent to, so that some answers are lost after their commit.
  await sendBatches();
  await collector.kill();
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    await sendBatches();
    await expect.poll(stock.log).toContain("Will retry");
    await stock.stop(signal);
    stock = await startStockCollector(env);
  }
  await sendBatches();
  collector = await collector.startAgain();

  const numbers = async () => (await collector.events({ service: "shop" })).map((event) => event.attributes.number);
  await expect.poll(async () => new Set(await numbers()).size).toBe(sent);
  await stock.stop("SIGTERM");
  expect(await numbers()).toHaveLength(sent);
});
