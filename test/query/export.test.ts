import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { parquetMetadata, parquetReadObjects } from "hyparquet";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { exportEvents, exportQuerySchema } from "../../collector/query/export/export.js";
import { BIN, scratchDirectory, spawnNode } from "../support/collector.js";
import { type InProcess, startInProcess } from "./trail.js";

const FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", "\rx", "'x"];
const BULK = 30_000;

let collector: InProcess;
let stored = [];
beforeAll(async () => {
  collector = await startInProcess();
  stored = await collector.record(
    [...FORMULAS, 'a,"b"\nc;é😀'].map((summary, index) => ({
      action: "sheet.edit",
      time: `2025-01-01T00:00:0${index}.123456789Z`,
      service: "sheets",
      actor: { id: "ann", roles: index === 0 ? ["owner", "a,b"] : [] },
      summary,
      details: { index },
    })),
  );
  await collector.engine.execute({
    params: {},
    text: `INSERT INTO records (kind, time, position, received_at, expires_at, id, action, service, summary)
      SELECT 'event', '2024-01-01', number, now(), now() + 3600, toString(number), 'x', 'bulk', repeat('é', 100)
      FROM numbers(${BULK})`,
  });
});
afterEach(() => vi.restoreAllMocks());
afterAll(() => collector.stop());

const download = (query) => collector.send(`/api/v1/export?${new URLSearchParams(query)}`);
const textOf = async (query) => Buffer.from(await (await download(query)).arrayBuffer()).toString();
const viewColumns = async () => (await collector.rows("DESCRIBE events")).map(({ name }) => name);

/** The real stream, which fails after its first chunk. */
function failMidway() {
  const stream = collector.engine.stream.bind(collector.engine);
  vi.spyOn(collector.engine, "stream").mockImplementation(async function* (...call) {
    for await (const chunk of stream(...call)) {
      yield chunk;
      throw new Error("The disk is gone");
    }
  });
}

describe("an export", () => {
  test("as JSON or JSON Lines holds the events as the API gives them", async () => {
    expect(JSON.parse(await textOf({ service: "sheets", format: "json" }))).toEqual(stored);
    const lines = (await textOf({ service: "sheets", order: "desc" })).trimEnd().split("\n");
    expect(lines.map((line) => JSON.parse(line))).toEqual(stored.toReversed());
  });

  test("as CSV has the view's columns, and no cell that a spreadsheet would run", async () => {
    const text = await textOf({ service: "sheets", format: "csv" });
    expect(text[0]).toBe("\ufeff");
    const rows = parse(text, { bom: true, columns: true });
    expect(Object.keys(rows[0])).toEqual(await viewColumns());
    expect(rows.map(({ summary }) => summary)).toEqual([...FORMULAS.map((cell) => `'${cell}`), stored.at(-1).summary]);
    expect(rows[0]).toMatchObject({ time: stored[0].time, actor_roles: '["owner","a,b"]', details: '{"index":0}' });
  });

  test("as Parquet is read back by ClickHouse as the view's rows", async () => {
    const file = Buffer.from(await (await download({ service: "sheets", format: "parquet" })).arrayBuffer());
    const columns = "* EXCEPT (received_at, expires_at), toUnixTimestamp(expires_at) AS expiry";
    const read = await collector.engine.privileged((connection) =>
      connection.rows({ params: {}, text: `SELECT ${columns} FROM format(Parquet, unhex('${file.toString("hex")}'))` }),
    );
    expect(read).toEqual(await collector.rows(`SELECT ${columns} FROM events WHERE service = 'sheets' ORDER BY time`));
  });

  test("of many blocks is one file, with each row once and in order", async () => {
    const ids = Array.from({ length: BULK }, (_, index) => String(index)).join();
    const file = await (await download({ service: "bulk", format: "parquet" })).arrayBuffer();
    expect(parquetMetadata(file).row_groups.length).toBeGreaterThan(1);
    expect((await parquetReadObjects({ file, columns: ["id"] })).map(({ id }) => id).join()).toBe(ids);
    const events = JSON.parse(await textOf({ service: "bulk", format: "json" }));
    expect(events.map(({ id }) => id).join()).toBe(ids);
  });

  test("of nothing is still a valid file", async () => {
    expect(await textOf({ actor: "nobody" })).toBe("");
    expect(JSON.parse(await textOf({ actor: "nobody", format: "json" }))).toEqual([]);
    expect(parse(await textOf({ actor: "nobody", format: "csv" }), { bom: true })).toEqual([await viewColumns()]);
    const response = await download({ actor: "nobody", format: "parquet" });
    expect(response.headers.get("content-disposition")).toMatch(/^attachment; filename="audit-\w+\.parquet"$/);
    expect(parquetMetadata(await response.arrayBuffer()).num_rows).toBe(0n);
  });

  test("reads no further ahead than its reader, and closes the query when the reader leaves", async () => {
    let [bytesRead, isClosed] = [0, false];
    const watched = {
      async *stream(...call) {
        try {
          for await (const chunk of collector.engine.stream(...call)) {
            bytesRead += chunk.length;
            yield chunk;
          }
        } finally {
          isClosed = true;
        }
      },
    };
    for await (const piece of exportEvents(watched, exportQuerySchema.parse({}), {}, async () => {})) {
      if (piece.length > 0) break;
    }
    expect(bytesRead).toBeLessThan((BULK * 800) / 5);
    expect(isClosed).toBe(true);
  });

  test("that fails midway is cut off, after a line that no parser takes", async () => {
    failMidway();
    await expect((await download({ service: "bulk" })).text()).rejects.toThrow();

    let text = "";
    const query = exportQuerySchema.parse({ service: "bulk", format: "csv" });
    const reading = async () => {
      for await (const piece of exportEvents(collector.engine, query, {}, async () => {})) text += piece;
    };
    await expect(reading()).rejects.toThrow("The disk is gone");
    expect(() => parse(text, { bom: true })).toThrow(/Quote Not Closed/);
  });

  test("that cannot be recorded gives nothing", async () => {
    vi.spyOn(collector.selfAudit, "record").mockRejectedValue(new Error("The disk is full"));
    const response = await download({ service: "sheets" });
    expect([response.status, response.headers.get("content-disposition")]).toEqual([500, null]);
    expect(await response.text()).not.toContain("sheet.edit");
  });

  test("is refused while the token runs four others, and taken again once their callers leave", async () => {
    const leave = new AbortController();
    const path = "/api/v1/export?service=bulk";
    const held = await Promise.all([1, 2, 3, 4].map(() => collector.send(path, { signal: leave.signal })));
    expect([...held, await download({ actor: "nobody" })].map(({ status }) => status)).toEqual([
      200, 200, 200, 200, 429,
    ]);
    leave.abort();
    await expect.poll(async () => (await download({ actor: "nobody" })).status).toBe(200);
  });

  test("is recorded with who asked for what, and does not hold its own record", async () => {
    const { id, token } = await collector.createToken({ role: "read" });
    const own = await collector.send(`/api/v1/export?actor=${id}&action=audit.*`, { token });
    expect(await own.text()).toBe("");
    expect((await collector.get("events", { actor: id })).events).toMatchObject([
      { action: "audit.export", details: { format: "jsonl", query: `/api/v1/export actor=${id} action=audit.*` } },
    ]);
  });
});

describe("otel-audit export", () => {
  test("writes a private file in the format of its ending", async () => {
    const path = join(scratchDirectory(), "ann.json");
    expect(await collector.cli(["export", "--person", "ann", "-o", path])).toMatchObject({ code: 0, stdout: "" });
    expect(JSON.parse(readFileSync(path, "utf8"))).toEqual(stored);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  test("leaves no file where the export breaks off", async () => {
    failMidway();
    const directory = scratchDirectory();
    const { code, stderr } = await collector.cli(["export", "-o", join(directory, "all.csv")]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("broke off")]);
    expect(readdirSync(directory)).toEqual([]);
  });

  test("leaves no file where it is interrupted", async () => {
    const stream = collector.engine.stream.bind(collector.engine);
    vi.spyOn(collector.engine, "stream").mockImplementation(async function* (...call) {
      yield* stream(...call);
      await exited;
    });
    const directory = scratchDirectory();
    const env = { AUDIT_URL: collector.url, AUDIT_TOKEN: collector.adminToken };
    const { child, exited } = spawnNode([BIN, "export", "--filter", "id:1*", "-o", join(directory, "all.csv")], {
      env,
    });
    await expect.poll(() => readdirSync(directory)).toHaveLength(1);
    child.kill("SIGINT");
    await exited;
    expect([child.signalCode, readdirSync(directory)]).toEqual(["SIGINT", []]);
  });

  test("names a file that it cannot write", async () => {
    const path = join(scratchDirectory(), "missing", "all.csv");
    const { code, stderr } = await collector.cli(["export", "-o", path]);
    expect([code, stderr, existsSync(path)]).toEqual([1, expect.stringContaining(`Cannot write ${path}`), false]);
  });
});
