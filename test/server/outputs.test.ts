import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { configSchema } from "../../collector/config/schema.js";
import { openStore } from "../../collector/store/open.js";
import { insertCursor, readCursor } from "../../collector/store/output-cursors.js";
import { metricOf, QUICK_RETRY, SECRET, startReceiver, statusOf } from "../outputs/receiver.js";
import { idsOf, numbered, openStream } from "../outputs/stream-client.js";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { SERVERS, type TestServer } from "./servers.js";

// The plain front is covered in test/faults.
const servers = SERVERS.slice(1).filter(({ absent }) => !absent);

describe.each(servers)("two collectors on $name", ({ start }) => {
  const folder = scratchDirectory();
  let server: TestServer;
  let receiver: Awaited<ReturnType<typeof startReceiver>>;
  let first: TestCollector;
  let second: TestCollector;

  beforeAll(async () => {
    [server, receiver] = await Promise.all([start(), startReceiver()]);
    const exporters = {
      clickhouse: server.config,
      file: { directory: folder },
      webhook: {
        endpoint: `${receiver.url}/hook`,
        secret: SECRET,
        filter: "action:hook.*",
        retry_on_failure: QUICK_RETRY,
      },
      "alert/spread": { filter: "action:hook.spread", threshold: 4, window: "1h" },
    };
    const startWith = (lease) =>
      startCollector({
        config: { exporters, extensions: { outputs: { lease } } },
        env: { AUDIT_ADMIN_TOKEN: "an-admin-token-that-both-collectors-share" },
      });
    // However slow the machine, the first keeps what it holds.
    first = await startWith("1h");
    second = await startWith("3s");
  });

  afterAll(() => server.stop());

  const taken = (action) => receiver.takenIds("/hook").filter((id) => id.startsWith(action));

  test("one collector runs each output, so both collectors' events are delivered once and counted together", async () => {
    const sent = numbered("hook.spread", 6);
    for (const [index, event] of sent.entries()) await (index % 2 ? first : second).record(event);
    await expect.poll(() => statusOf(second, "webhook")).toMatchObject({ state: "idle", delivered: 6 });
    expect(taken("hook.spread").sort()).toEqual(idsOf(sent));
    expect([await metricOf(first, "active", "webhook"), await metricOf(second, "active", "webhook")]).toEqual([1, 0]);
    await expect.poll(() => statusOf(second, "alert/spread")).toMatchObject({ state: "idle", delivered: 1 });
    expect(await second.events({ action: "alert.fire" })).toHaveLength(1);
  });

  test("a stream gives both collectors' events, and resumes on the other collector", async () => {
    const stream = await openStream(first, { action: "live" });
    await first.record(numbered("live", 2));
    await second.record(numbered("live", 2, 2));
    await expect.poll(() => stream.ids().toSorted()).toEqual(idsOf(numbered("live", 4)));
    const resumed = await openStream(second, { action: "live" }, { lastEventId: stream.eventMessages()[0].id });
    await expect.poll(() => resumed.ids().toSorted()).toEqual(stream.ids().slice(1).sort());
  });

  test("of claims that are made at once, ClickHouse keeps one", async () => {
    const { clickhouse } = configSchema.parse({ exporters: { clickhouse: server.config } }).exporters;
    const engine = await openStore(clickhouse, scratchDirectory());
    const claim = { name: "contested", term: 1, step: 0, holder: "", lease_millis: 60_000, progress: "", memory: "" };
    const insert = (run) => vi.waitFor(() => insertCursor(engine, { ...claim, run }), 60_000);
    const winners = await Promise.all(
      ["a", "b", "c", "d"].map(async (run) => {
        await insert(run);
        return (await readCursor(engine, "contested")).run;
      }),
    );
    await insert("z");
    expect(new Set([...winners, (await readCursor(engine, "contested")).run]).size).toBe(1);
    await engine.close();
  });

  test("a collector that stops hands over at once, with what it could not deliver", async () => {
    receiver.answer = () => ({ status: 503 });
    await first.record(numbered("hook.handed", 3));
    await expect.poll(() => statusOf(second, "webhook")).toMatchObject({ state: "failing" });
    await first.stop();
    receiver.answer = () => undefined;
    await expect.poll(() => taken("hook.handed")).toEqual(idsOf(numbered("hook.handed", 3)));
    expect(taken("hook.spread")).toHaveLength(6);
    for (const name of ["file", "alert/spread"]) await expect.poll(() => metricOf(second, "active", name)).toBe(1);
  });

  test("a collector that was frozen past its lease delivers nothing that the other has", async () => {
    first = await first.startAgain();
    process.kill(second.pid, "SIGSTOP");
    try {
      await vi.waitFor(() => first.record(numbered("hook.frozen", 3)), 60_000);
      await expect.poll(() => taken("hook.frozen")).toHaveLength(3);
      for (const name of ["file", "alert/spread"]) await expect.poll(() => metricOf(first, "active", name)).toBe(1);
    } finally {
      process.kill(second.pid, "SIGCONT");
    }
    await expect.poll(() => metricOf(second, "active", "webhook")).toBe(0);
    expect(taken("hook.frozen")).toEqual(idsOf(numbered("hook.frozen", 3)));
  });

  test("a dead collector's commits are delivered, and the archive that both wrote verifies", async () => {
    receiver.answer = () => ({ status: 503 });
    await second.record(numbered("hook.orphan", 3));
    await second.kill();
    receiver.answer = () => undefined;
    await expect.poll(() => taken("hook.orphan")).toEqual(idsOf(numbered("hook.orphan", 3)));
    await expect.poll(() => statusOf(first, "file")).toMatchObject({ state: "idle" });

    const [{ events }] = await server.query("SELECT toUInt32(count()) AS events FROM events");
    await first.kill();
    const keys = [first, second].flatMap(({ data }) => ["--key", join(data, "trusted-keys")]);
    const files = readdirSync(folder).flatMap((name) => (name.endsWith(".jsonl") ? join(folder, name) : []));
    const { stdout, stderr } = await runCli(["verify", "--json", ...keys, "--archive", ...files]);
    expect(JSON.parse(stdout || JSON.stringify(stderr))).toMatchObject({ ok: true, events });
  });
});
