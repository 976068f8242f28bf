import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "vite";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { ROOT, scratchDirectory } from "../support/collector.js";
import { scriptedCollector } from "./scripted-collector.js";

const directory = scratchDirectory();

beforeAll(() =>
  build({
    configFile: false,
    logLevel: "warn",
    ssr: { target: "webworker", noExternal: true },
    build: {
      ssr: join(ROOT, "test/sdk/worker.js"),
      outDir: directory,
      emptyOutDir: false,
      rolldownOptions: { external: [/^node:/] },
    },
  }),
);

/** Runs the bundle in workerd, which can reach loopback only. */
async function startWorker(collectorUrl) {
  const config = `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "internet", network = (allow = ["local"])),
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "2025-01-01",
          compatibilityFlags = ["nodejs_compat"],
          bindings = [(name = "AUDIT_URL", text = "${collectorUrl}"), (name = "AUDIT_TOKEN", text = "t")],
        )),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
  writeFileSync(join(directory, "config.capnp"), config);
  const workerd = createRequire(import.meta.url)("workerd").default;
  const stdio = ["ignore", "ignore", "inherit", "pipe"];
  const child = spawn(workerd, ["serve", "config.capnp", "--control-fd=3"], { cwd: directory, stdio });
  onTestFinished(() => void child.kill("SIGKILL"));
  const [listening] = await once(child.stdio[3], "data");
  const url = `http://127.0.0.1:${JSON.parse(listening).port}`;
  return (path, options = {}) => fetch(url + path, { method: "POST", ...options });
}

test("the bundle needs neither node:fs nor node:http", () => {
  const imports = readFileSync(join(directory, "worker.js"), "utf8").match(/(?<=^import .*")[^"]+(?=";$)/gm);
  expect(imports.sort()).toEqual(["node:async_hooks", "node:buffer", "node:crypto"]);
});

test("in workerd an event is redacted and sent after the response, through an outage", async () => {
  let hasResponded = false;
  const collector = await scriptedCollector(() =>
    hasResponded && collector.requests.length > 1 ? undefined : { status: 503 },
  );
  const call = await startWorker(collector.url);
  expect((await call("/keys", { headers: { "cf-connecting-ip": "203.0.113.9" } })).status).toBe(204);
  hasResponded = true;
  await expect
    .poll(() => collector.stored)
    .toMatchObject([
      { action: "key.create", details: { password: "[REDACTED]" }, attributes: { "client.address": "203.0.113.9" } },
    ]);
  expect(collector.requests[0].headers.authorization).toBe("Bearer t");
});

test("in workerd a commit waits for the collector, and fails closed", async () => {
  const collector = await scriptedCollector();
  const call = await startWorker(collector.url);
  expect([(await call("/commit")).status, collector.actions()]).toEqual([204, ["key.create"]]);
  collector.answer = () => ({ status: 400 });
  expect((await call("/commit")).status).toBe(503);
});

test("in workerd a client that hangs up still leaves its event", async () => {
  const collector = await scriptedCollector();
  const call = await startWorker(collector.url);
  const abort = new AbortController();
  const calling = call("/slow", abort).catch(() => "aborted");
  await expect.poll(collector.actions, { interval: 5 }).toContain("begun");
  abort.abort();
  await calling;
  await expect.poll(collector.actions).toEqual(["begun", "key.create"]);
});
