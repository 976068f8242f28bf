import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, expect, test, vi } from "vitest";
import { scratchDirectory } from "../support/collector.js";
import { openLogger, spoolFiles, spoolText, startApplication } from "./application.js";
import { HEALTHY, scriptedCollector, UNAVAILABLE } from "./scripted-collector.js";

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  syncBuiltinESMExports();
});

/** Leaves a spool with these actions unsent, and a collector that is healthy again. */
async function leaveSpool(actions, options = {}) {
  const collector = await scriptedCollector(UNAVAILABLE);
  const { audit, directory } = openLogger({ url: collector.url, ...options });
  for (const action of actions) audit.record({ action });
  await audit.shutdown();
  collector.answer = HEALTHY;
  const reopen = (changes = {}) => openLogger({ url: collector.url, spool: { directory }, ...options, ...changes });
  return { collector, directory, reopen, file: spoolFiles(directory)[0] };
}

test("the spool is on by default, private, and in the user's state directory", async () => {
  const state = scratchDirectory();
  vi.stubEnv("XDG_STATE_HOME", state);
  const collector = await scriptedCollector();
  const { audit } = openLogger({ url: collector.url, spool: { directory: undefined } });
  const id = audit.record({ action: "a" });
  const directory = join(state, "otel-audit/spool");
  expect(spoolText(directory)).toContain(id);
  const modes = [directory, ...spoolFiles(directory)].map((path) => fs.statSync(path).mode & 0o777);
  expect(modes).toEqual([0o700, 0o600]);
  await audit.flush();
  expect(spoolFiles(directory)).toEqual([]);
});

test("an unsent file is synced to the disk, and so is its directory", async () => {
  const open = vi.spyOn(fs.promises, "open");
  const sync = vi.spyOn(await fs.promises.open(import.meta.filename).then(closeAndGivePrototype), "sync");
  syncBuiltinESMExports();
  const { audit, directory } = openLogger({ url: (await scriptedCollector(UNAVAILABLE)).url });
  audit.record({ action: "a" });
  await expect.poll(() => sync.mock.calls.length).toBe(2);
  expect(open.mock.calls.slice(1).map(([path]) => path)).toEqual([...spoolFiles(directory), directory]);
});

async function closeAndGivePrototype(handle) {
  await handle.close();
  return Object.getPrototypeOf(handle);
}

test("where the directory cannot be made, events wait in bounded memory, with one warning", async () => {
  const file = join(scratchDirectory(), "file");
  fs.writeFileSync(file, "");
  const collector = await scriptedCollector();
  const spool = { directory: join(file, "spool"), maxMemoryBytes: 2000 };
  const { audit, codes } = openLogger({ url: collector.url, spool });
  for (let count = 0; count < 20; count++) audit.record({ action: "a" });
  const { pending, lost } = audit.stats();
  expect([pending > 0, lost > 0, pending + lost]).toEqual([true, true, 20]);
  await audit.flush();
  expect(collector.actions()).toEqual([...Array(pending).fill("a"), "audit.loss"]);
  expect(codes()).toEqual(["spool_unavailable", ...Array(lost).fill("spool_full")]);
});

test("a full spool drops new events, and each loss is reported, counted and recorded", async () => {
  const collector = await scriptedCollector(UNAVAILABLE);
  const { audit, errors, directory } = openLogger({ url: collector.url, spool: { maxBytes: 3000 } });
  const ids = Array.from({ length: 30 }, () => audit.record({ action: "a" }));
  expect(spoolText(directory).length).toBeLessThanOrEqual(3000);
  const kept = ids.slice(0, audit.stats().pending);
  expect(errors.map((error) => error.eventId)).toEqual(ids.slice(kept.length));
  await expect(audit.commit({ action: "b" })).rejects.toMatchObject({ code: "spool_full", queued: false });

  collector.answer = HEALTHY;
  await audit.flush();
  const loss = collector.stored.pop();
  expect(collector.stored.map((record) => record.id)).toEqual(kept);
  const lost = 31 - kept.length;
  expect(loss).toMatchObject({ action: "audit.loss", details: { count: lost, reasons: { spool_full: lost } } });
  expect(audit.stats().lost).toBe(lost);
  await audit.commit({ action: "room.again" });
});

test("a disk that fills in the middle of a line loses nothing, and is used again once it has room", async () => {
  const collector = await scriptedCollector();
  const { audit, codes, directory } = openLogger({ url: collector.url });
  audit.record({ action: "a" });
  const { writeSync } = fs;
  vi.spyOn(fs, "writeSync").mockImplementationOnce((descriptor, text) => writeSync(descriptor, text.slice(0, 9)));
  syncBuiltinESMExports();
  audit.record({ action: "b" });
  await audit.flush();
  expect([collector.actions(), codes()]).toEqual([["a", "b"], ["spool_unavailable"]]);
  const id = audit.record({ action: "c" });
  expect(spoolText(directory)).toContain(id);
});

test("what waits in memory moves to the disk once that can be written", async () => {
  const obstacle = join(scratchDirectory(), "obstacle");
  fs.writeFileSync(obstacle, "");
  const collector = await scriptedCollector(UNAVAILABLE);
  const { audit, directory } = openLogger({ url: collector.url, spool: { directory: join(obstacle, "spool") } });
  const id = audit.record({ action: "a" });
  fs.rmSync(obstacle);
  await expect.poll(() => spoolText(directory)).toContain(id);
  collector.answer = HEALTHY;
  await audit.flush();
  expect([collector.actions(), spoolFiles(directory)]).toEqual([["a"], []]);
});

test("a torn last line and a damaged line cost only themselves", async () => {
  const { collector, file, reopen } = await leaveSpool(["a", "b", "c", "d"]);
  const lines = fs.readFileSync(file, "utf8").split("\n");
  lines[2] = "\0\0\0";
  fs.writeFileSync(file, lines.join("\n").slice(0, -20));
  const { audit, errors } = reopen();
  await audit.flush();
  expect(collector.actions()).toEqual(["a", "c", "audit.loss"]);
  expect(errors).toMatchObject([{ code: "spool_damaged", lost: 2 }]);
});

test("where someone removes the spool, what it held is reported, and later events are kept", async () => {
  const collector = await scriptedCollector(UNAVAILABLE);
  const { audit, directory, codes } = openLogger({ url: collector.url });
  audit.record({ action: "in.flight" });
  await expect.poll(codes).toEqual(["export_failed"]);
  audit.record({ action: "removed" });
  fs.rmSync(directory, { recursive: true });
  // The writer looks for its file at most every 20 ms.
  await sleep(25);
  audit.record({ action: "later" });
  collector.answer = HEALTHY;
  await audit.flush();
  expect(collector.actions()).toEqual(["in.flight", "later", "audit.loss"]);
  expect(audit.stats().lost).toBe(1);
});

test("a running process adopts what a dead one left, and leaves a living one's files alone", async () => {
  const collector = await scriptedCollector(({ headers }) => (headers["x-worker"] ? { status: 503 } : undefined));
  const { audit, directory } = openLogger({ url: collector.url });
  const options = { service: "test", url: collector.url, headers: { "x-worker": "1" }, spool: { directory } };
  const workers = ["first", "second"].map((action) =>
    startApplication(options, `console.log(audit.record({ action: "${action}" })); setInterval(() => {}, 1000);`),
  );
  await expect.poll(() => workers.every(({ output }) => output.stdout)).toBe(true);
  await audit.flush();
  expect(collector.actions()).toEqual([]);
  workers[0].child.kill("SIGKILL");
  await expect.poll(collector.actions).toEqual(["first"]);
  expect(spoolText(directory)).toContain(workers[1].output.stdout.trim());
  workers[1].child.kill("SIGKILL");
});

test.each([
  ["30 s old", -31],
  ["from before the clock was set back", 3600],
])("another container's file is adopted once it is %s", async (_name, seconds) => {
  const { collector, file, reopen } = await leaveSpool(["a"]);
  const foreign = file.replace("_free.", "_elsewhere-1-0.");
  fs.renameSync(file, foreign);
  const { audit } = reopen();
  await audit.flush();
  expect(collector.actions()).toEqual([]);
  const time = Date.now() / 1000 + seconds;
  fs.utimesSync(foreign, time, time);
  await audit.flush();
  expect(collector.actions()).toEqual(["a"]);
});

test("files go only to their own service's trail: a new token takes them, a new collector and token do not", async () => {
  const { collector, reopen } = await leaveSpool(["a"], { token: "old" });
  const other = await scriptedCollector();
  await reopen({ service: "another" }).audit.flush();
  const elsewhere = reopen({ url: other.url, token: "new" });
  await elsewhere.audit.flush();
  expect([collector.actions(), other.actions(), elsewhere.codes()]).toEqual([[], [], ["spool_foreign"]]);
  await reopen({ token: "new", environment: "changed" }).audit.flush();
  expect(collector.stored.map((record) => record.resource)).toEqual([{ "service.name": "test" }]);
});

test("a spool file of format 1 is sent, whichever version reads it", async () => {
  const directory = scratchDirectory();
  fs.cpSync(join(import.meta.dirname, "../fixtures/v1/spool"), directory, { recursive: true });
  const collector = await scriptedCollector();
  await openLogger({ url: collector.url, token: "fixture", spool: { directory } }).audit.flush();
  expect(collector.stored).toMatchObject([
    { id: "e_1", action: "invoice.void", details: { cents: 1200 }, resource: { "service.name": "test" } },
  ]);
});
