import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CommitText } from "../../collector/pipeline/commit-text.js";
import { IdFilter } from "../../collector/pipeline/id-filter.js";
import { RecentIds } from "../../collector/pipeline/recent-ids.js";
import { hashLeaf } from "../../collector/seal/merkle.js";
import { fitsTimeColumn, parseColumnTime, toColumnTime } from "../../collector/store/column-time.js";
import { openEmbeddedEngine } from "../../collector/store/embedded/engine.js";
import type { Engine } from "../../collector/store/engine.js";
import { migrate } from "../../collector/store/migrate.js";
import { COLUMNS, decodeContent, EMPTY_CONTENT, encodeContent, encodeRow } from "../../collector/store/row.js";
import { raw } from "../../collector/store/sql.js";
import { encodeLine } from "../../collector/store/tab-separated.js";
import { parseTime } from "../../sdk/src/time.js";
import { scratchDirectory } from "../support/collector.js";

const seeded = { seed: 20, numRuns: 300 };
const text = fc.string({ unit: fc.constantFrom(..."ab,[]'\\\t\n\r\0\b\fNé🙂") });
const content = fc.record(
  Object.fromEntries(
    Object.entries(EMPTY_CONTENT).map(([name, value]) => [name, Array.isArray(value) ? fc.array(text) : text]),
  ),
);
const envelope = {
  kind: "event",
  time: "2020-01-01 00:00:00.000000000",
  chain: "c",
  sequence: 1,
  position: 2,
  received_at: "2026-01-01 00:00:00.000",
  expires_at: "2106-01-01 00:00:00",
  token_id: "t",
  erased: false,
  seal: "",
};

let engine: Engine;
beforeAll(async () => {
  engine = await openEmbeddedEngine(scratchDirectory(), "audit");
  await migrate(engine);
});
afterAll(() => engine.close());

test("a row's line is its columns in order, and its content reads back", () => {
  fc.assert(
    fc.property(content, text, (said, odd) => {
      const row = { ...said, ...envelope, chain: odd, token_id: odd, seal: odd };
      expect(encodeRow(row, encodeContent(row))).toBe(encodeLine(row, COLUMNS));
      expect(decodeContent(encodeContent(said))).toEqual(said);
    }),
    seeded,
  );
});

test("the short way to a column's time gives what the long way gives", () => {
  const digits = (max) => fc.integer({ min: 0, max }).map((value) => String(value).padStart(2, "0"));
  const time = fc
    .tuple(
      fc.constantFrom("2024-02-29", "2023-02-29", "1899-12-31"),
      digits(24),
      digits(60),
      digits(61),
      fc.stringMatching(/^(\.\d{1,11})?(Z|Z|Z|\+05:30|)$/),
    )
    .map(([day, hour, minute, second, rest]) => `${day}T${hour}:${minute}:${second}${rest}`);
  fc.assert(
    fc.property(time, (sent) => {
      const instant = parseTime(sent);
      expect(parseColumnTime(sent)).toBe(instant && fitsTimeColumn(instant) ? toColumnTime(instant, 9) : undefined);
    }),
    { ...seeded, numRuns: 3000 },
  );
});

test("the id filter knows every id it was given, and takes few others for known", () => {
  const filter = new IdFilter();
  const ids = Array.from({ length: 300_000 }, (_, index) => `event-${index}`);
  expect(ids.filter((id) => filter.add(id)).length).toBeLessThan(10);
  expect(ids.every((id) => filter.add(id))).toBe(true);
});

test("a stored event is a suspect whether or not its id fits in memory", async () => {
  const timeOf = (index) => toColumnTime(1_600_000_000_000 + Math.floor(index / 3) * 1000, 9);
  const entryOf = (id, time) => ({ content: { id }, time, isNew: false });
  const stored = Array.from({ length: 100 }, (_, index) => entryOf(`it's\t${index}`, timeOf(index)));
  const lines = stored.map(({ content: { id }, time }) =>
    encodeRow({ ...envelope, time }, encodeContent({ ...EMPTY_CONTENT, id })),
  );
  await engine.insert("records", COLUMNS, lines.join("\n"));

  for (const [capacity, oldIsSuspect] of [
    [1000, false],
    [40, true],
  ]) {
    const recent = new RecentIds(engine, capacity);
    expect(recent.findSuspects([stored[0]])).toEqual([stored[0]]);
    await recent.loaded();
    const [late, old, untimed] = [
      entryOf("late", timeOf(99)),
      entryOf("old", timeOf(0)),
      entryOf("untimed", undefined),
    ];
    expect(recent.findSuspects([late, old, untimed])).toEqual(oldIsSuspect ? [old, untimed] : []);
    // The second round finds the small filter full, and starts over.
    for (let round = 0; round < 2; round++) expect(recent.findSuspects(stored)).toEqual(stored);
    await recent.loaded();
  }
});

test("a commit's buffer holds its lines, and gives each the hash of the plain way", () => {
  fc.assert(
    fc.property(fc.array(text), fc.nat(40), (lines, expectedBytes) => {
      const commit = new CommitText(expectedBytes);
      expect(lines.map((line) => commit.addLeaf(line))).toEqual(lines.map(hashLeaf));
      expect(commit.bytes().toString()).toBe(lines.map((line) => `${line}\n`).join(""));
    }),
    seeded,
  );
});

test("a commit goes through while privileged work waits for a slow read", async () => {
  const order: string[] = [];
  const read = engine.rows(raw("SELECT sleep(3)")).then(() => order.push("read"));
  await expect.poll(() => engine.rows(raw("SELECT 1"))).toHaveLength(1);
  const privileged = engine.privileged(async () => order.push("privileged"));
  await engine.writer.insert("records", COLUMNS, encodeRow(envelope, encodeContent(EMPTY_CONTENT)));
  order.push("commit");
  await Promise.all([read, privileged]);
  expect(order.at(-1)).toBe("privileged");
});

test("the largest commit lands as one part", async () => {
  const line = encodeRow(
    { ...envelope, received_at: "2001-01-01 00:00:00.000" },
    encodeContent({ ...EMPTY_CONTENT, details: "x".repeat(2500) }),
  );
  await engine.insert("records", COLUMNS, `${line}\n`.repeat(20_001));
  expect(await engine.rows(raw("SELECT rows, level FROM system.parts WHERE partition = '200101'"))).toEqual([
    { rows: 20_001, level: 0 },
  ]);
});
