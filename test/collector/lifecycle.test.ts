import { chmodSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, runCli, scratchDirectory, spawnNode, startCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";

const modeOf = (path) => statSync(path).mode & 0o777;
const start = (...args) => runCli(["start", "--grpc-port", "0", ...args]);
const oneLine = (text) => ({
  code: 1,
  stdout: "",
  stderr: expect.stringMatching(new RegExp(`^otel-audit: .*${text}.*\n$`)),
});

test("a port in use and a locked directory each get one line with the way out", async () => {
  const { url, data } = await startCollector();
  expect(await start("--data", scratchDirectory(), "--port", new URL(url).port)).toEqual(oneLine("in use.*--port"));
  expect(await start("--data", data, "--port", "0")).toEqual(oneLine("locked.*--data"));
});

test("a platform without the embedded engine gets one line with the way out", async () => {
  const pretend = "data:text/javascript,Object.defineProperty(process,'arch',{value:'s390x'})";
  const { output, exited } = spawnNode(["--import", pretend, BIN, "start", "--port", "0", "--grpc-port", "0"]);
  expect({ code: await exited, ...output }).toEqual(oneLine("s390x.*exporters.clickhouse.endpoint"));
});

test("a path that ClickHouse would read as a pattern is refused", async () => {
  expect(await start("--data", join(scratchDirectory(), "a{b,c}"), "--port", "0")).toEqual(oneLine("pattern.*--data"));
});

test("an open folder with other people's files is refused, and left as it was", async () => {
  const folder = join(scratchDirectory(), "shared");
  mkdirSync(folder);
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, "notes.txt"), "");
  expect(await start("--data", folder, "--port", "0")).toEqual(oneLine("chmod 700"));
  expect(modeOf(folder)).toBe(0o755);
});

test("a restart tightens loose modes, and records the stop and what changed in the configuration", async () => {
  const first = await startCollector({ config: { exporters: { clickhouse: { ttl: "30d" } } } });
  const tokenFile = join(first.data, "admin-token");
  expect([modeOf(first.data), modeOf(tokenFile)]).toEqual([0o700, 0o600]);
  expect(await first.stop()).toBe(0);
  chmodSync(first.data, 0o755);
  chmodSync(tokenFile, 0o644);

  const second = await first.startAgain({ port: 0, config: { exporters: { clickhouse: { ttl: "60d" } } } });
  expect(second.output.stderr).toContain(tokenFile);
  expect([modeOf(first.data), modeOf(tokenFile)]).toEqual([0o700, 0o600]);
  const events = await second.events({ service: "otel-audit", order: "asc" });
  expect(events.map(({ action }) => action)).toEqual([
    "auth.bootstrap",
    "server.start",
    "server.stop",
    "config.edit",
    "server.start",
  ]);
  expect(events[3].changes.changed).toEqual(["exporters.clickhouse.ttl"]);
});

test("SIGTERM finishes a request whose body is still arriving", async () => {
  const collector = await startCollector();
  const headers = {
    authorization: `Bearer ${collector.adminToken}`,
    "content-type": "application/json",
    expect: "100-continue",
  };
  const request = httpRequest(`${collector.url}/api/v1/events`, { method: "POST", headers });
  const status = new Promise((resolve) => request.on("response", (response) => resolve(response.resume().statusCode)));
  await new Promise((resolve) => request.on("continue", resolve).flushHeaders());

  const stopped = collector.stop();
  await expect
    .poll(() =>
      fetch(`${collector.url}/healthz`).then(
        ({ ok }) => ok,
        () => false,
      ),
    )
    .toBe(false);
  request.end('{"action":"in.flight"}');
  expect([await status, await stopped]).toEqual([201, 0]);
  expect(await queryStopped(collector.data, "SELECT action FROM audit.events WHERE service = ''")).toEqual([
    { action: "in.flight" },
  ]);
});

test("a full queue answers 503 with Retry-After, and only what was acknowledged is stored", async () => {
  const collector = await startCollector({ config: { processors: { commit: { max_queued_size: 1 } } } });
  const answers = await Promise.all(
    Array.from({ length: 40 }, () => collector.request("/api/v1/events", { body: { action: "crowd" } })),
  );
  const refused = answers.filter(({ status }) => status !== 201);
  expect(refused.length).toBeGreaterThan(0);
  for (const { status, headers } of refused) expect([status, headers.get("retry-after")]).toEqual([503, "1"]);
  expect(await collector.events({ action: "crowd" })).toHaveLength(40 - refused.length);
});

test("interrupted migrations are repeated without loss, and a newer database is refused", async () => {
  const first = await startCollector();
  await first.record({ action: "kept" });
  await first.stop();
  await queryStopped(first.data, "TRUNCATE TABLE audit.schema_migrations", "DROP VIEW audit.events");

  const second = await first.startAgain();
  await second.stop();
  expect(await queryStopped(first.data, "SELECT count() AS count FROM audit.events WHERE action = 'kept'")).toEqual([
    { count: 1 },
  ]);

  await queryStopped(first.data, "INSERT INTO audit.schema_migrations (version) VALUES (999)");
  expect(await start("--data", first.data, "--port", "0")).toEqual(oneLine("version 999.*Upgrade"));
});
