import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { createClient } from "@clickhouse/client";
import { parquetReadObjects } from "hyparquet";
import { beforeAll, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";

const AWKWARD = 'o\'brien \\ "q"\t\n; -- {a:String} é';
const BY_ACTOR = "SELECT actor_id, count() AS n FROM events WHERE service = 'docs' GROUP BY actor_id ORDER BY n DESC";
const ANN = "SELECT actor_id, count() AS n FROM events WHERE actor_id = 'ann' GROUP BY actor_id";

let collector: TestCollector;
let token: string;
beforeAll(async () => {
  collector = await startCollector();
  token = await collector.createToken({ role: "read" });
  await collector.record([
    { action: "doc.read", service: "docs", actor: { id: "ann" }, time: "2026-01-02T03:04:05.123456789Z" },
    { action: "doc.read", service: "docs", actor: { id: "ann" } },
    { action: "doc.delete", service: "docs", actor: { id: AWKWARD }, summary: "\u001b[2Jgone" },
  ]);
});

const run = (statement: string, search = {}, options = {}) =>
  collector.request(`/sql?${new URLSearchParams(search)}`, { body: statement, token, ...options });

describe("curl", () => {
  const curl = async (...args: string[]) =>
    (await promisify(execFile)("curl", ["--silent", "--noproxy", "*", ...args, `${collector.url}/sql`])).stdout;

  test("sends the token as a bearer, a password, a header or a parameter", async () => {
    expect(await curl("-H", `Authorization: Bearer ${token}`, "-d", "SELECT 1 + 1")).toBe("2\n");
    expect(await curl("-u", `anyone:${token}`, "-d", "SELECT 1 + 1")).toBe("2\n");
    expect(await curl("-H", `X-ClickHouse-Key: ${token}`, "-d", "SELECT 1 + 1")).toBe("2\n");
    expect(await curl("-G", "-d", `password=${token}`, "--data-urlencode", "query=SELECT 1 + 1")).toBe("2\n");
    expect(collector.output.stdout + collector.output.stderr).not.toContain(token);
  });

  test("binds parameters in a GET, and unpacks a compressed answer", async () => {
    const query = "query=SELECT count() FROM {view:Identifier} WHERE actor_id = {actor:String}";
    const parameters = ["-d", "param_view=events", "-d", "param_actor=ann", "-d", "enable_http_compression=1"];
    const answer = await curl("-u", `:${token}`, "-iG", "--compressed", "--data-urlencode", query, ...parameters);
    expect(answer).toMatch(/content-encoding: gzip.*\r\n\r\n2\n$/s);
  });
});

describe("@clickhouse/client", () => {
  const connect = (options = {}) =>
    createClient({
      url: collector.url,
      pathname: "/sql",
      password: token,
      database: "audit",
      log: { level: 127 },
      ...options,
    });

  test("pings, and reads JSON, a stream of rows and CSV, compressed or not", async () => {
    for (const compressed of [false, true]) {
      const client = connect({ compression: { request: compressed, response: compressed } });
      expect(await client.ping()).toEqual({ success: true });
      expect(await client.ping({ select: true })).toEqual({ success: true });
      const { meta, rows } = await (await client.query({ query: BY_ACTOR })).json();
      expect([meta[1], rows]).toEqual([{ name: "n", type: "UInt64" }, 2]);
      const batches = await (await client.query({ query: ANN, format: "JSONEachRow" })).stream().toArray();
      expect(batches.flat().map((row) => row.json())).toEqual([{ actor_id: "ann", n: 2 }]);
      expect(await (await client.query({ query: ANN, format: "CSV" })).text()).toBe('"ann",2\n');
      await client.close();
    }
  });

  test("binds text, numbers, times, nulls, arrays and maps", async () => {
    const client = connect();
    const result = await client.query({
      query: `SELECT action, {n:Int32} AS n, {yes:Bool} AS yes, {at:DateTime64(3)} AS at, {none:Nullable(String)} AS none,
        {map:Map(String, String)} AS map FROM events WHERE actor_id = {actor:String} AND actor_id IN {actors:Array(String)}`,
      query_params: {
        ...{ n: -7, yes: true, at: new Date("2026-01-02T03:04:05.678Z"), none: null },
        ...{ map: { key: AWKWARD }, actor: AWKWARD, actors: ["x", AWKWARD] },
      },
      format: "JSONEachRow",
    });
    expect(await result.json()).toEqual([
      { action: "doc.delete", n: -7, yes: true, at: "2026-01-02 03:04:05.678", none: null, map: { key: AWKWARD } },
    ]);
    await client.close();
  });

  test("reads the engine's errors and the collector's own", async () => {
    const [client, stranger] = [connect(), connect({ password: "wrong" })];
    await expect(client.query({ query: "SELECT nope" })).rejects.toMatchObject({ type: "UNKNOWN_IDENTIFIER" });
    await expect(client.query({ query: "SELECT {a:Int8}" })).rejects.toMatchObject({ type: "UNKNOWN_QUERY_PARAMETER" });
    await expect(client.command({ query: "DROP VIEW events" })).rejects.toMatchObject({ type: "READONLY" });
    await expect(stranger.query({ query: "SELECT 1" })).rejects.toMatchObject({ type: "AUTHENTICATION_FAILED" });
    await Promise.all([client.close(), stranger.close()]);
  });
});

describe("the HTTP interface", () => {
  test.each([
    ["TSVWithNamesAndTypes", "actor_id\tn\nString\tUInt64\nann\t2\n"],
    ["CSVWithNames", '"actor_id","n"\n"ann",2\n'],
    ["JSONCompactEachRow", '["ann", 2]\n'],
    ["Markdown", "| actor_id | n |\n|:-|-:|\n| ann | 2 |\n"],
    ["RowBinary", "\x03ann\x02\0\0\0\0\0\0\0"],
    ["Null", ""],
  ])("writes %s", async (format, expected) => {
    const { text, headers } = await run(`${ANN} FORMAT ${format}`, { default_format: "JSON" });
    expect([text, headers.get("x-clickhouse-format")]).toEqual([expected, format]);
  });

  test("writes Parquet that another reader opens", async () => {
    const { bytes } = await run(ANN, { default_format: "Parquet", output_format_parquet_compression_method: "snappy" });
    expect(await parquetReadObjects({ file: new Uint8Array(bytes).buffer })).toEqual([{ actor_id: "ann", n: 2n }]);
  });

  test("refuses no token, an ingest token and a tenant's token", async () => {
    const tokens = [
      null,
      await collector.createToken({ role: "ingest" }),
      await collector.createToken({ role: "read", tenant: "acme" }),
      await collector.createToken({ role: "admin", tenant: "acme" }),
    ];
    const answers = await Promise.all(tokens.map((token) => run("SELECT 1", {}, { token })));
    expect(answers.map(({ status }) => status)).toEqual([401, 403, 403, 403]);
  });

  test("names the cause of a request that it cannot serve", async () => {
    expect((await run("SELECT 1", { database: "system" })).text).toContain("There is no database system");
    expect((await run("")).text).toContain("Empty query");
    expect((await run("SELECT 1 FORM x")).text).toMatch(
      /^Code: 62\. DB::Exception: Syntax error: failed at position 15/,
    );
    expect((await run(`SELECT '${"x".repeat(300_000)}'`)).text).toContain("A statement may have 262144 bytes");
  });

  test("records who ran which statement with which values, and counts the repeats in one event", async () => {
    const own = await startCollector();
    const statement = "SELECT count() FROM events WHERE actor_id = {actor:String}";
    await own.request("/sql?param_actor=ann", { body: statement });
    for (const body of ["SELECT 1", "SELECT 1", "SELECT * FROM tokens"]) await own.request("/sql", { body });
    await own.stop();

    const events = await (await own.startAgain()).events({ action: "audit.sql", order: "asc" });
    expect(events.map(({ details }) => [details.failed, details.queries])).toEqual([
      [0, [{ query: `${statement}\n-- param_actor=ann`, count: 1 }]],
      [
        1,
        [
          { query: "SELECT 1", count: 2 },
          { query: "SELECT * FROM tokens", count: 1 },
        ],
      ],
    ]);
    expect(events[0]).toMatchObject({ actor: { id: expect.stringMatching(/^tok_/) }, client: { ip: "127.0.0.1" } });
  });
});

describe("otel-audit sql", () => {
  test("prints an aligned table with every digit, and no control character", async () => {
    const statement =
      "SELECT summary, 18446744073709551615 AS large, NULL AS none FROM events WHERE action = 'doc.delete'";
    const { stdout, code } = await collector.cli(["sql", statement]);
    expect(code).toBe(0);
    expect(stdout).toMatch(/^summary +large +none\n.+gone +18446744073709551615 +ᴺᵁᴸᴸ\n$/);
    expect(stdout).not.toContain("\u001b");
  });

  test("reads standard input, binds --param and prints --json", async () => {
    const input = "SELECT action FROM events WHERE actor_id = {actor:String} AND action IN {actions:Array(String)};\n";
    const flags = ["--param", `actor=${AWKWARD}`, "--param", "actions=['doc.delete']", "--json"];
    expect((await collector.cli(["sql", ...flags], { input })).stdout).toBe('{"action":"doc.delete"}\n');
  });

  test("prints another format as it comes", async () => {
    expect((await collector.cli(["sql", ANN, "--format", "CSV"])).stdout).toBe('"ann",2\n');
  });

  test("fails with the reason", async () => {
    const { code, stdout, stderr } = await collector.cli(["sql", "SELECT * FROM tokens"]);
    expect([code === 0, stdout]).toEqual([false, ""]);
    expect(stderr).toContain("/sql does not read tokens");
  });
});
