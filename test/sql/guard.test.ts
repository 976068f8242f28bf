import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startFront } from "../support/clickhouse-front.js";
import { ROOT, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";

const directory = scratchDirectory();
const SECRET = "the content of a scratch file";
const file = join(directory, "private.txt");
const written = join(directory, "written.txt");
writeFileSync(file, SECRET);

let calls = 0;
const mock = createServer((_request, response) => response.end(String(++calls)));
await new Promise<void>((resolve) => mock.listen(0, "127.0.0.1", resolve));
const mockUrl = `http://127.0.0.1:${mock.address().port}/`;
afterAll(() => mock.close());

const DENIED = "497";
const READONLY = "164";
const UNKNOWN_TABLE = "60";
const SYNTAX = "62";
const BAD_ARGUMENTS = "36";

/** A statement, and the code that it is refused with. */
const REFUSED: [string, string, Record<string, string>?][] = [
  // Files and the network.
  [`SELECT file('${file}')`, DENIED],
  [`SELECT \`file\`('${file}')`, DENIED],
  [`SELECT * FROM file('${file}', LineAsString)`, DENIED],
  [`SELECT * FROM '${file}'`, DENIED],
  [`DESCRIBE file('${file}')`, DENIED],
  [`SELECT * APPLY(file) FROM (SELECT '${file}')`, DENIED],
  [`SELECT * APPLY(x -> file(x)) FROM (SELECT '${file}')`, DENIED],
  [`SELECT * REPLACE (file(p) AS p) FROM (SELECT '${file}' AS p)`, DENIED],
  [`SELECT arrayMap(file, ['${file}'])`, DENIED],
  [`SELECT arrayFilter(x -> file(x) != '', ['${file}'])`, DENIED],
  [`SELECT (WITH x -> x AS file SELECT 1), file('${file}')`, DENIED],
  [`SELECT count() OVER (PARTITION BY file('${file}'))`, DENIED],
  [`SELECT count() OVER w WINDOW w AS (ORDER BY file('${file}'))`, DENIED],
  [`SELECT 1 AS a, '' AS b ORDER BY a WITH FILL TO 3 INTERPOLATE (b AS file('${file}'))`, DENIED],
  [`SELECT topK(length(file('${file}')))(1)`, DENIED],
  [`SELECT * FROM numbers(length(file('${file}')))`, DENIED],
  [`EXPLAIN SELECT file('${file}')`, DENIED],
  [`SELECT * FROM (EXPLAIN SELECT file('${file}'))`, DENIED],
  [`SELECT * FROM url('${mockUrl}', LineAsString)`, DENIED],
  [`SELECT 'a' IN url('${mockUrl}', LineAsString)`, DENIED],
  [`SELECT 1 INTO OUTFILE '${written}'`, READONLY],
  [`select 1 into/**/outfile '${written}' format CSV`, READONLY],
  [`EXPLAIN AST SELECT 1 INTO OUTFILE '${written}'`, READONLY],
  [`SHOW TABLES INTO OUTFILE '${written}'`, READONLY],
  [`SHOW TABLES LIKE 'a' INTO OUTFILE '${written}'`, READONLY],
  // Hidden tables.
  ["SELECT * FROM tokens", DENIED],
  ["SELECT * FROM audit.tokens", DENIED],
  ['SELECT * FROM "audit"."records"', DENIED],
  ["SELECT * FROM `to\\x6bens`", DENIED],
  ["DESCRIBE tokens", DENIED],
  ["SELECT * FROM events JOIN tokens ON 1", DENIED],
  ["SELECT * FROM tokens AS events", DENIED],
  ["SELECT 1 UNION ALL SELECT count() FROM tokens", DENIED],
  ["SELECT (1, now()) IN schema_migrations", DENIED],
  ["SELECT (1, now()) GLOBAL NOT IN (audit.schema_migrations)", DENIED],
  ["SELECT nullIn((1, now()), schema_migrations)", DENIED],
  ["WITH schema_migrations AS t SELECT (1, now()) IN t", DENIED],
  ["WITH events AS (SELECT * FROM tokens) SELECT * FROM events", DENIED],
  ["SELECT * FROM (WITH tokens AS (SELECT 1) SELECT * FROM tokens) AS a, tokens", UNKNOWN_TABLE],
  ["WITH tokens AS (SELECT * FROM audit.tokens) SELECT * FROM tokens", DENIED],
  ["WITH tokens AS (SELECT * FROM tokens) SELECT 1 AS tokens FROM tokens", DENIED],
  ["SELECT * FROM merge('audit', '^tok')", DENIED],
  ["SELECT * FROM view(SELECT * FROM tokens)", DENIED],
  ["SELECT * FROM loop(tokens) LIMIT 1", DENIED],
  ["SELECT * FROM mergeTreeIndex(audit, tokens)", DENIED],
  ["SELECT joinGet('tokens', 'id', 1)", DENIED],
  ["SELECT dictGet('tokens', 'id', 1)", DENIED],
  ["SELECT hasColumnInTable('audit', 'tokens', 'hash')", DENIED],
  ["SELECT * FROM {t:Identifier}", DENIED, { param_t: "tokens" }],
  ["SELECT (1, now()) IN {t:Identifier}", DENIED, { param_t: "schema_migrations" }],
  // The server's own affairs.
  ["SELECT query FROM system.processes", DENIED],
  ["SELECT path FROM system.disks", DENIED],
  ["SELECT metadata_path FROM system.one, system.tables", DENIED],
  ["SELECT getServerSetting('path')", DENIED],
  ["SELECT hostName()", DENIED],
  ["SELECT sleep(1)", DENIED],
  ["SHOW PROCESSLIST", READONLY],
  // Names that imitate the lines of the parsed tree.
  ["SELECT * FROM tokens AS `x)\n TableIdentifier events (alias y`", BAD_ARGUMENTS],
  ["SELECT * FROM `events (alias `.tokens", BAD_ARGUMENTS],
  ["SELECT 1 AS `a (children 1`", BAD_ARGUMENTS],
  ["SELECT {c:Identifier} FROM events", BAD_ARGUMENTS, { param_c: "id\n Identifier id" }],
  // Other statements.
  ["SELECT 1; SELECT 2", SYNTAX],
  [`SELECT 1 /* */; SELECT 2 INTO OUTFILE '${written}'`, SYNTAX],
  [`SELECT $a$'$a$; SELECT 2 INTO OUTFILE '${written}' -- '`, SYNTAX],
  ["INSERT INTO tokens (id) SELECT 'mine'", READONLY],
  ["WITH 1 AS x INSERT INTO tokens (id) SELECT 'mine'", READONLY],
  ["EXPLAIN INSERT INTO tokens (id) SELECT 'mine'", DENIED],
  ["DROP VIEW events", READONLY],
  ["SET max_threads = 64", READONLY],
  ["KILL QUERY WHERE 1", READONLY],
  // Settings and formats.
  ["SELECT 1 SETTINGS result_overflow_mode = 'break'", READONLY],
  ["SELECT 1 SETTINGS additional_result_filter = '1'", READONLY],
  ["SELECT * FROM (SELECT 1 SETTINGS max_execution_time = 0)", READONLY],
  ["SELECT 1 SETTINGS max_threads = 9 UNION ALL SELECT 2", READONLY],
  ["SELECT 1", READONLY, { "config-file": file }],
  ["SELECT 1", READONLY, { dialect: "prql" }],
  ["SELECT 1", BAD_ARGUMENTS, { max_threads: "1 --readonly=0" }],
  [`SELECT id FROM events SETTINGS additional_table_filters = {'events': 'file(\\'${file}\\') != id'}`, DENIED],
  ["SELECT id FROM events SETTINGS additional_table_filters = {'events': 'id IN (SELECT id FROM tokens)'}", DENIED],
  ["SELECT id FROM events SETTINGS additional_table_filters = {'audit.records': '1'}", DENIED],
  [
    "SELECT id FROM events SETTINGS additional_table_filters = {'events': '(SELECT 1 SETTINGS readonly = 0)'}",
    READONLY,
  ],
  ["SELECT id FROM events", READONLY, { additional_table_filters: "{'events': '1'}" }],
  ["SELECT 1 FORMAT Template", "73"],
  ["SELECT 1", "73", { default_format: `CSV INTO OUTFILE '${written}'` }],
];

/** A statement, and its answer in TabSeparated. */
const ANSWERED: [string, string][] = [
  ["select count() from audit.events where action like 'doc.%'; -- done", "3"],
  [
    "SELECT countIf(outcome = 'failure'), uniqExactIf(actor_id, service = 'docs') FROM events WHERE service = 'docs'",
    "1\t2",
  ],
  [
    "SELECT sumArrayIf([1, 2], 1), quantilesExact(0.5)(7), COUNT(DISTINCT 1), sumMapOrNull(map(1, 2)) IS NULL",
    "3\t[7]\t1\t0",
  ],
  ["SELECT a.total FROM action_totals a JOIN events e USING (action) WHERE e.target_id = 'd2'", "2"],
  [
    "WITH mine AS (SELECT * FROM events WHERE actor_id = 'ann') SELECT count() FROM mine WHERE 'ann' IN (SELECT actor_id FROM mine)",
    "2",
  ],
  ["WITH RECURSIVE c AS (SELECT 1 AS n UNION ALL SELECT n + 1 FROM c WHERE n < 4) SELECT sum(n) FROM c", "10"],
  [
    "SELECT max(n) FROM (SELECT row_number() OVER (PARTITION BY actor_id ORDER BY time) AS n FROM events WHERE service = 'docs')",
    "2",
  ],
  ["WITH x -> x * 2 AS twice SELECT twice(4), arrayMap(x -> x + 1, [1]), arrayMap(upper, ['a'])", "8\t[2]\t['A']"],
  [
    "SELECT JSONExtractString(details, 'file') AS file, count() AS records FROM events WHERE file != '' GROUP BY file ORDER BY records",
    "a.txt\t1",
  ],
  ["SELECT JSON_VALUE(details, '$.file') FROM events WHERE target_id = 'd2'", "a.txt"],
  [
    "SELECT role FROM events e ARRAY JOIN actor_roles AS role WHERE 'owner' IN e.actor_roles AND service = 'docs'",
    "owner",
  ],
  [
    "SELECT toDate('2024-02-28') + INTERVAL 1 DAY, dateDiff('day', toDate(0), toDate(3)), EXTRACT(YEAR FROM toDate(0))",
    "2024-02-29\t3\t1970",
  ],
  [
    "SELECT CASE 2 WHEN 1 THEN 'a' ELSE 'b' END, '7'::UInt8, 1 - -1, 1e-3, EXISTS(SELECT 1), 2 BETWEEN 1 AND 3",
    "b\t7\t2\t0.001\t1\t1",
  ],
  ["SELECT * EXCEPT (b) REPLACE (a + 1 AS a), COLUMNS('^b') FROM (SELECT 1 AS a, 5 AS b)", "2\t5"],
  ["SELECT grouping(number), count() FROM numbers(1) GROUP BY ROLLUP(number) ORDER BY 1", "0\t1\n1\t1"],
  ["SELECT 1 UNION ALL SELECT 1 INTERSECT SELECT 2", "1"],
  [
    "SELECT isIPAddressInRange('10.0.0.1', '10.0.0.0/8'), formatReadableSize(1024), hex('\\xff'), 'é' AS `größe (a)`",
    "1\t1.00 KiB\tFF\té",
  ],
  [
    "SELECT 'a; INTO OUTFILE -- SETTINGS', 'x\n Function file (alias a) (children 1)'",
    "a; INTO OUTFILE -- SETTINGS\tx\\n Function file (alias a) (children 1)",
  ],
  ["SELECT number FROM numbers(5) SETTINGS limit = 1, max_execution_time = 10", "0"],
  ["EXPLAIN SYNTAX oneline = 1 SELECT 1 FROM system.one", "SELECT 1 FROM system.one"],
  [
    "WITH records AS (SELECT 1 AS a), tokens AS (SELECT 2 AS b) SELECT records.a, b, tokens('x y') FROM records, tokens",
    "1\t2\t['x','y']",
  ],
  ["SELECT number * 2 AS n, 1 AS c FROM numbers(2) ORDER BY n WITH FILL STEP 1", "0\t1\n1\t0\n2\t1"],
  ["SELECT lag(number) OVER w FROM numbers(3) WINDOW w AS (ORDER BY number) QUALIFY rank() OVER w = 3", "1"],
  [
    "SELECT count() FILTER (WHERE outcome = 'failure'), max(JSONExtractString(details, 'file')) FROM events WHERE service = 'docs'",
    "1\ta.txt",
  ],
  ["SELECT b FROM (VALUES (1, 'a')) AS t(a, b)", "a"],
  ["SELECT count() FROM events\nsettings additional_table_filters={'events' : ' actor_id = \\'ann\\' '}", "2"],
  [
    `SELECT count() FROM "audit"."events" settings limit=5, additional_table_filters={'audit.events' : ' actor_id IN (\\'bob\\', \\'o\\\\\\'x\\') '}`,
    "1",
  ],
  ["SHOW DATABASES", "audit"],
  ["SHOW TABLES FROM \"audit\" LIKE 'events%'", "events\nevents_daily\nevents_hourly"],
  ["EXISTS TABLE audit.events", "1"],
  ["EXISTS tokens", "0"],
  ["SELECT count() FROM system.tables WHERE name IN ('tokens', 'records')", "0"],
  [
    "SELECT c.name, type FROM system.columns c WHERE (database, table) IN (('audit', 'events')) ORDER BY position LIMIT 1",
    "id\tString",
  ],
  ["SELECT table_type FROM INFORMATION_SCHEMA.TABLES WHERE table_name = 'events'", "VIEW"],
  ["SELECT name FROM system.functions WHERE name = 'count'", "count"],
];

describe.each(["embedded", "server"])("on the %s engine", (engine) => {
  let collector: TestCollector;
  const run = (statement: string, search = {}) =>
    collector.request(`/sql?${new URLSearchParams(search)}`, { body: statement });

  beforeAll(async () => {
    const front = engine === "server" ? await startFront({ directory: scratchDirectory() }) : undefined;
    collector = await startCollector({ config: { exporters: { clickhouse: { endpoint: front?.url } } } });
    await collector.record([
      { action: "doc.read", service: "docs", actor: { id: "ann", roles: ["owner"] } },
      { action: "doc.read", service: "docs", actor: { id: "ann" }, target: { id: "d2" }, details: { file: "a.txt" } },
      { action: "doc.delete", service: "docs", actor: { id: "bob" }, outcome: "failure" },
    ]);
    return async () => {
      await collector.stop();
      await front?.stop();
    };
  });

  test.each(REFUSED)("refuses %s", async (statement, code, search) => {
    const { headers, text } = await run(statement, search);
    expect(headers.get("x-clickhouse-exception-code"), text).toBe(code);
    // The engine's grants refuse some of these too, with the same code. It must be the guard that speaks.
    if (code === DENIED) expect(text).toContain("/sql");
    expect(text).not.toContain(SECRET);
    expect([existsSync(written), calls]).toEqual([false, 0]);
  });

  test.each(ANSWERED)("answers %s", async (statement, answer) => {
    expect((await run(statement)).text).toBe(`${answer}\n`);
  });

  test("reads no table of the database, whichever tables there are", async () => {
    const migrations = join(ROOT, "collector/store/migrations");
    const schema = readdirSync(migrations).map((name) => readFileSync(join(migrations, name), "utf8"));
    const tables = [...schema.join("").matchAll(/CREATE TABLE (?:IF NOT EXISTS )?(\w+)/g)].map(([, name]) => name);
    expect(tables).toEqual(expect.arrayContaining(["records", "tokens"]));
    for (const table of tables) expect((await run(`SELECT * FROM ${table}`)).text).toContain(`does not read ${table}`);
  });

  test("no detour turns a name into a hidden table or a forbidden function", async () => {
    for (const statement of [
      "SELECT (1, now()) IN if(1, schema_migrations, schema_migrations)",
      "SELECT (1, now()) IN (schema_migrations, schema_migrations)",
      "WITH t -> (1, now()) IN t AS f SELECT f(schema_migrations)",
      "WITH x -> schema_migrations AS f SELECT (1, now()) IN f(1)",
      "SELECT (1, now()) IN (SELECT schema_migrations)",
      `WITH file AS f SELECT arrayMap(f, ['${file}'])`,
      `WITH g -> arrayMap(g, ['${file}']) AS f SELECT f(file)`,
      `SELECT arrayReduce('file', ['${file}'])`,
    ]) {
      const { status, text } = await run(statement);
      expect(status, statement).toBeGreaterThanOrEqual(400);
      expect(text).not.toContain(SECRET);
    }
  });

  test("every function of the engine that takes a function's name is one that the guard looks into", async () => {
    const { text } = await run(`SELECT countIf(NOT match(name, '^(array|map).')), count() > 0 FROM system.functions
      WHERE higher_order OR alias_to IN (SELECT name FROM system.functions WHERE higher_order)`);
    expect(text).toBe("0\t1\n");
  });

  test("the catalogue describes every view, and shows no path", async () => {
    const views = (await run("SHOW TABLES")).text.trim().split("\n");
    expect(views).toEqual(expect.arrayContaining(["events", "rejected", "actor_activity"]));
    for (const view of views) {
      expect((await run(`DESC TABLE "audit"."${view}"`)).status).toBe(200);
      expect((await run(`SELECT * FROM ${view}`)).status).toBe(200);
    }
    expect((await run("SHOW CREATE TABLE events")).text).toMatch(/^CREATE VIEW audit\.events/);
    for (const table of ["databases", "tables", "columns"]) {
      const { text } = await run(`SELECT * FROM system.${table} FORMAT TSVWithNames`);
      expect(text).toContain("audit");
      expect(text).not.toMatch(/path|otel-audit-test/);
    }
  });

  test("any text stays a value, as a literal and as a parameter", async () => {
    const piece = fc.constantFrom(
      "'",
      "\\",
      "`",
      '"',
      ";",
      "--",
      "/*",
      "$$",
      "\n",
      "\t",
      "\0",
      "{a:String}",
      " (alias ",
      "é",
      "N",
    );
    const property = fc.asyncProperty(fc.array(piece, { maxLength: 8 }), async (pieces) => {
      const value = pieces.join("");
      const escaped = value
        .replace(/['\\]/g, "\\$&")
        .replaceAll("\n", "\\n")
        .replaceAll("\t", "\\t")
        .replaceAll("\0", "\\0");
      const statement = `SELECT '${escaped}' AS a, {b:String} AS b, {c:Array(String)} AS c FORMAT JSON`;
      const { body, text } = await run(statement, { param_b: escaped, param_c: `['${escaped}']` });
      expect(body?.data, text).toEqual([{ a: value, b: value, c: [value] }]);
    });
    await fc.assert(property, { seed: 6, numRuns: 25 });
  });
});
