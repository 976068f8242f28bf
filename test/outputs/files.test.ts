import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { setAsideUnfinished } from "../../collector/outputs/files/unfinished.js";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { QUICK_RETRY, statusOf } from "./receiver.js";
import { idsOf, numbered } from "./stream-client.js";

const FULL = {
  id: "full",
  time: "2024-02-29T12:00:00.123456789Z",
  action: "kept.full",
  outcome: "failure",
  actor: { id: "u_1", type: "user", name: "Zoë 'Z' \\", email: "zoe@example.com", roles: ["admin", "a,b"] },
  target: { type: "invoice", id: "in_9", name: "tab\there" },
  tenant: "acme",
  service: "billing",
  environment: "production",
  summary: "two\nlines \u2028 \u0000 😀",
  error: { type: "Denied", message: "no" },
  changes: { before: { total: 1 }, after: { total: 2.5 } },
  details: { list: [1, null, { deep: true }] },
  client: { ip: "203.0.113.9", userAgent: "curl/8" },
  sessionId: "s_1",
  requestId: "r_1",
  traceId: "0af7651916cd43dd8448eb211c80319c",
  spanId: "b7ad6b7169203331",
  attributes: { "http.status": 403, nested: { list: ["a", 1.5] } },
  resource: { "host.name": "web-1" },
};

const keysFolder = scratchDirectory();
const clickhouse = { ttl_rules: [{ action: "brief", ttl: "1s" }] };
const exporters = {
  clickhouse,
  file: null,
  "file/keys": { directory: keysFolder, filter: "action:key.*", ttl: "30d" },
};
let collector: TestCollector;
let copy: TestCollector;

const filesIn = (folder) => readdirSync(folder).flatMap((name) => (name.endsWith(".jsonl") ? join(folder, name) : []));
const archive = () => filesIn(join(collector.data, "archive"));
const linesOf = (files) =>
  files.flatMap((file) =>
    readFileSync(file, "utf8")
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
  );
const caughtUp = (name) => expect.poll(async () => (await statusOf(collector, name)).state).toBe("idle");
const said = ({ receivedAt, expiresAt, tokenId, commit, ...event }) => event;

async function verify(files) {
  const { stdout, stderr } = await runCli(["verify", "--data", collector.data, "--json", "--archive", ...files]);
  return JSON.parse(stdout || JSON.stringify(stderr));
}

beforeAll(async () => {
  const [first, second] = await Promise.all([
    startCollector({ config: { exporters: { clickhouse } } }),
    startCollector(),
  ]);
  copy = second;
  const [brief] = await first.record([{ action: "brief" }, FULL]);
  await first.stop();
  await vi.waitUntil(() => Date.now() > Date.parse(brief.expiresAt), 30_000);
  collector = await first.startAgain({ config: { exporters } });
});

describe("the daily files", () => {
  test("hold the trail from its beginning, by day of receipt, for their owner alone", async () => {
    await collector.record([...numbered("kept.many", 900), { id: "k1", action: "key.revoke" }]);
    await caughtUp("file");
    const [full] = await collector.events({ action: "kept.full" });
    const file = join(collector.data, "archive", `audit-${full.receivedAt.slice(0, 10)}.jsonl`);
    expect(linesOf([file])).toContainEqual(full);
    expect(idsOf(linesOf(archive()).filter(({ action }) => action === "kept.many"))).toEqual(
      idsOf(numbered("kept.many", 900)),
    );
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect((await statusOf(collector, "file")).expired).toBe(1);
  });

  test("hold only the matching events, and no seals, where they have a filter", async () => {
    await caughtUp("file/keys");
    expect(linesOf(filesIn(keysFolder))).toEqual(await collector.events({ action: "key.*" }));
  });

  test("are read back by import to the letter", async () => {
    await caughtUp("file");
    const snapshot = join(scratchDirectory(), "audit.jsonl.gz");
    writeFileSync(snapshot, gzipSync(Buffer.concat(archive().map((file) => readFileSync(file)))));
    expect(linesOf(archive()).filter((line) => line.archived)).toHaveLength(1);
    expect(await copy.cli(["import", snapshot])).toMatchObject({ code: 0 });
    const read = async (from) =>
      (await from.events({ action: "kept.*" })).map(said).sort((a, b) => a.id.localeCompare(b.id));
    expect(await read(copy)).toEqual(await read(collector));
  });

  test("verify offline, up to the collector's stop and past an erasure, and not once a line is changed", async () => {
    expect(await collector.cli(["erase", "--actor", "u_1"])).toMatchObject({ code: 0 });
    await collector.stop();
    expect(linesOf(archive()).at(-2).action).toBe("server.stop");
    expect(await verify(archive())).toMatchObject({ ok: true, expired: 1, notices: [] });

    const changed = join(scratchDirectory(), "changed.jsonl");
    writeFileSync(
      changed,
      archive()
        .map((file) => readFileSync(file, "utf8"))
        .join("")
        .replace('"kept.many-7"', '"kept.many-x"'),
    );
    expect(await verify([changed])).toMatchObject({ ok: false, findingCount: 1 });
  });

  test("are mended, closed to others and thinned out at the next start", async () => {
    const newest = archive().at(-1);
    const whole = readFileSync(newest, "utf8");
    const torn = `${JSON.stringify(linesOf([newest]).at(-2))}\n{"seal":"otel-audit se`;
    appendFileSync(newest, torn);
    chmodSync(newest, 0o644);
    const dated = (days) => `audit-${new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10)}.jsonl`;
    const [over, within] = [`${dated(32)}.gz`, dated(29)];
    for (const name of [over, within, "notes.txt"]) writeFileSync(join(keysFolder, name), "");

    collector = await collector.startAgain();
    expect(statSync(newest).mode & 0o777).toBe(0o600);
    await expect.poll(() => existsSync(join(keysFolder, over))).toBe(false);
    expect(readdirSync(keysFolder)).toEqual(expect.arrayContaining([within, "notes.txt"]));
    expect(await collector.events({ action: "archive.expire" })).toMatchObject([{ details: { files: [over] } }]);

    await collector.stop();
    expect(readFileSync(newest, "utf8").startsWith(whole)).toBe(true);
    expect(readFileSync(`${newest}.unfinished`, "utf8")).toBe(`${torn}\n`);
    expect(await verify(archive())).toMatchObject({ ok: true });
  });
});

describe("another collector that is sent OTLP", () => {
  test("stores each event as it was, in either encoding, while a folder that cannot be written holds up nothing", async () => {
    const otlp = (encoding) => ({
      endpoint: copy.url,
      headers: { authorization: `Bearer ${copy.adminToken}` },
      filter: `action:sent.${encoding}`,
      encoding,
      retry_on_failure: QUICK_RETRY,
    });
    const blocked = scratchDirectory();
    for (const offset of [0, 86_400_000]) {
      mkdirSync(join(blocked, `audit-${new Date(Date.now() + offset).toISOString().slice(0, 10)}.jsonl`));
    }
    const forwarding = {
      "otlphttp/a": otlp("proto"),
      "otlphttp/b": otlp("json"),
      "file/blocked": { directory: blocked },
    };
    collector = await collector.startAgain({ config: { exporters: forwarding } });

    for (const action of ["sent.proto", "sent.json"]) {
      const stored = await collector.record([
        { ...FULL, id: `${action}-full`, action },
        { id: `${action}-bare`, action, time: "2020-01-01T00:00:00Z", traceId: FULL.traceId },
      ]);
      await expect.poll(async () => (await copy.events({ action })).map(said)).toEqual(stored.map(said));
    }
    await expect.poll(async () => (await statusOf(collector, "file/blocked")).failure?.message).toContain("EISDIR");
  });
});

test("a file that is cut anywhere is mended to its last whole commit, and the rest is kept aside", async () => {
  const folder = scratchDirectory();
  const line = (key) =>
    fc
      .oneof(fc.nat(20), fc.integer({ min: 65_500, max: 65_540 }))
      .map((length) => `{"${key}":"${"x".repeat(length)}"}\n`);
  const commit = fc.tuple(fc.array(line("id"), { maxLength: 2 }), line("seal")).map((lines) => lines.flat());
  let run = 0;
  const property = fc.asyncProperty(
    fc.array(commit, { maxLength: 3 }),
    fc.nat(),
    fc.boolean(),
    async (commits, cut, isSealed) => {
      const units = isSealed ? commits.map((lines) => lines.join("")) : commits.flat();
      const text = units.join("").slice(0, cut % 3 === 0 ? undefined : cut % (units.join("").length + 1));
      const whole =
        units.map((_, index) => units.slice(0, index + 1).join("")).findLast((start) => text.startsWith(start)) ?? "";
      const path = join(folder, String(run++));
      writeFileSync(path, text);
      const file = await open(path, "a+");
      await setAsideUnfinished(file, `${path}.aside`, isSealed).finally(() => file.close());
      expect(readFileSync(path, "utf8") === whole).toBe(true);
      if (text !== whole) expect(readFileSync(`${path}.aside`, "utf8") === `${text.slice(whole.length)}\n`).toBe(true);
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 80 });
});
