import { cpSync, existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { startFront } from "../support/clickhouse-front.js";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { pass, startProxy } from "./proxy.js";

const ALL_ROWS = "SELECT count() AS rows, toString(sum(cityHash64(*))) AS hash FROM audit.records";

let front: Awaited<ReturnType<typeof startFront>>;
let proxy: Awaited<ReturnType<typeof startProxy>>;
let embedded: TestCollector;
let config: object;
let token: string;
const checkpoint = join(scratchDirectory(), "checkpoint");
const copy = join(scratchDirectory(), "data");

function run(command: string, data = embedded.data) {
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, "otel-config.yaml"), stringify(config));
  return runCli([command, "--data", data], { cwd });
}

beforeAll(async () => {
  [front, embedded] = await Promise.all([startFront({ directory: scratchDirectory() }), startCollector()]);
  proxy = await startProxy(front.url);
  config = { exporters: { clickhouse: { endpoint: proxy.url } } };

  token = await embedded.createToken({ role: "ingest" });
  await embedded.record({
    id: "first",
    action: "user.login",
    actor: { id: "u_ada", name: "Ada" },
    summary: "tab\t'🔑'",
  });
  await embedded.request("/api/v1/events", { body: { id: "first", action: "user.logout" } });
  // More than one insert of the move holds.
  const details = { text: "words ".repeat(1500) };
  for (let commit = 0; commit < 4; commit++) await embedded.record(Array(320).fill({ action: "bulk", details }));
  await embedded.request("/api/v1/erase", { body: { actor: "u_ada" } });
  writeFileSync(checkpoint, (await embedded.request("/api/v1/verify", { body: {} })).body.checkpoint);
});
afterAll(async () => {
  proxy.stop();
  await front.stop();
});

test("a collector that runs is not moved", async () => {
  expect(await run("move")).toMatchObject({ code: 1, stderr: expect.stringContaining("is locked by another") });
  await embedded.stop();
  cpSync(embedded.data, copy, { recursive: true, verbatimSymlinks: true });
});

test("a start on the server is refused while the trail is still embedded", async () => {
  await expect(embedded.startAgain({ config })).rejects.toThrow("Take the trail along with `otel-audit move`");
});

test("a move that is interrupted goes on when it is run again, and every row arrives once and unchanged", async () => {
  const [before] = await queryStopped(embedded.data, ALL_ROWS);
  proxy.rule = (call) => (call.isCommit ? call.forward().then(call.hangUp) : pass(call));
  expect(await run("move")).toMatchObject({ code: 1, stderr: expect.stringContaining("The move was interrupted") });
  const [partial] = await front.query(ALL_ROWS);
  expect(partial.rows).toBeGreaterThan(0);
  expect(partial.rows).toBeLessThan(before.rows);

  proxy.rule = pass;
  expect(await run("move")).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Verified .*Amended.*\nMoved/) });
  const [{ sequence }] = await queryStopped(copy, "SELECT max(sequence) AS sequence FROM audit.records");
  expect(await front.query(`${ALL_ROWS} WHERE sequence <= ${sequence}`)).toEqual([before]);
  expect(await front.query("SELECT count() AS rows FROM audit.rejected")).toEqual([{ rows: 1 }]);
});

test("on the server the chain goes on, with its tokens, its repeats and its checkpoints", async () => {
  await expect(embedded.startAgain()).rejects.toThrow("has moved to a server");
  rmSync(join(embedded.data, "clickhouse.moved"), { recursive: true });
  const collector = await embedded.startAgain({ config });

  const sent = await collector.request("/api/v1/events", {
    token,
    body: [{ id: "first", action: "user.login" }, { action: "user.login" }],
  });
  expect(sent.status).toBe(201);
  expect(await collector.events({ action: "user.login" })).toHaveLength(2);
  expect(await collector.events({ action: "audit.move" })).toMatchObject([{ details: { to: [proxy.url] } }]);
  const verified = await collector.cli(["verify", "--checkpoint", checkpoint]);
  expect(verified).toMatchObject({ code: 0, stdout: expect.stringContaining("of 1 chain") });
  await collector.stop();
});

test("a copy of the directory that has written on by itself is not mixed in", async () => {
  await (await startCollector({ data: copy })).stop();
  expect(await run("move", copy)).toMatchObject({ code: 1, stderr: expect.stringContaining("holds another commit") });
});

test("a trail that does not verify on the server stays embedded", async () => {
  await front.query("DROP DATABASE audit SYNC");
  await queryStopped(
    copy,
    "INSERT INTO audit.records (kind, id, expires_at) VALUES ('event', 'unsealed', '2100-01-01')",
  );
  expect(await run("move", copy)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("Not verified: 1 finding"),
  });
  expect(existsSync(join(copy, "clickhouse"))).toBe(true);
});
