import { beforeAll, describe, expect, test } from "vitest";
import { startFront } from "../support/clickhouse-front.js";
import { scratchDirectory, startCollector } from "../support/collector.js";
import { type GoConnection, queryWithGo } from "./clickhouse-go.js";

const AWKWARD = 'o\'brien \\ "q"; -- é';

describe.each(["embedded", "server"])("clickhouse-go, with /sql on the %s engine", (engine) => {
  let connection: GoConnection;
  const rowsOf = async (statement, changes = {}) => {
    const [{ rows, error }] = await queryWithGo({ ...connection, ...changes }, [statement]);
    expect(error).toBeUndefined();
    return rows;
  };

  beforeAll(async () => {
    const front = engine === "server" ? await startFront({ directory: scratchDirectory() }) : undefined;
    const collector = await startCollector({ config: { exporters: { clickhouse: { endpoint: front?.url } } } });
    await collector.record([
      { action: "doc.read", actor: { id: "ann", roles: ["owner"] }, time: "2026-01-02T03:04:05.123456789Z" },
      { action: "doc.delete", actor: { id: AWKWARD } },
    ]);
    connection = { url: `${collector.url}/sql`, password: await collector.createToken({ role: "read" }) };
    return async () => {
      await collector.stop();
      await front?.stop();
    };
  });

  test("reads names, types and values", async () => {
    const [result] = await queryWithGo(connection, [
      "SELECT time, action, actor_roles, map('a', actor_id) AS labels FROM events WHERE actor_id = 'ann'",
    ]);
    expect(result).toEqual({
      columns: [
        { name: "time", type: "DateTime64(9, 'UTC')" },
        { name: "action", type: "LowCardinality(String)" },
        { name: "actor_roles", type: expect.stringMatching(/^Array\(/) },
        { name: "labels", type: "Map(String, String)" },
      ],
      rows: [["2026-01-02T03:04:05.123456789Z", "doc.read", ["owner"], { a: "ann" }]],
    });
  });

  test("reads a result of many blocks, and one of no rows", async () => {
    const rows = await rowsOf("SELECT number FROM numbers(150000)");
    expect([rows.length, rows.at(-1)]).toEqual([150_000, [149_999]]);
    expect(await rowsOf("SELECT * FROM events WHERE 0")).toEqual([]);
  });

  test("binds parameters on the server and in the driver", async () => {
    const select = "SELECT action FROM events WHERE actor_id";
    for (const statement of [
      { sql: `${select} = {actor:String}`, parameters: { actor: AWKWARD } },
      { sql: `${select} IN {actors:Array(String)}`, parameters: { actors: ["x", AWKWARD] } },
      { sql: `${select} = ?`, arguments: [AWKWARD] },
    ]) {
      expect(await rowsOf(statement)).toEqual([["doc.delete"]]);
    }
  });

  test("gets the reason for a refusal, and cannot connect with a wrong password", async () => {
    const [{ error }] = await queryWithGo(connection, ["SELECT * FROM tokens"]);
    expect(error).toMatch(/code: 497.*does not read tokens/);
    await expect(queryWithGo({ ...connection, password: "wrong" }, [])).rejects.toThrow(/code: 516/);
  });

  test("answers what Grafana's plugin asks of the catalogue", async () => {
    const expected = {
      "SELECT version()": [expect.stringMatching(/^\d+\.\d+\./)],
      "SELECT currentDatabase()": ["audit"],
      "SHOW DATABASES": ["audit"],
      "SHOW TABLES": ["events"],
      'SHOW TABLES FROM "audit"': ["events"],
      'DESC TABLE "audit"."events"': ["actor_id", "String", "", "", expect.any(String), "", ""],
      'DESCRIBE TABLE "audit"."rejected"': expect.arrayContaining(["reason", "String"]),
      "SELECT database, name FROM system.tables ORDER BY database, name": ["audit", "events"],
      "SELECT engine, engine_full, sorting_key FROM system.tables WHERE name = 'events'": ["View", "", ""],
      "SELECT name, type, table FROM system.columns WHERE database IN ('audit')": ["id", "String", "events"],
      [`SELECT database, table, name, type, comment FROM system.columns WHERE (database, table) IN (('audit', 'events'))
        OR (database = currentDatabase() AND table IN ('rejected')) ORDER BY database, table, position`]:
        expect.arrayContaining(["audit", "rejected", "reason"]),
      [`SELECT name, is_aggregate, case_insensitive, alias_to, origin, description, syntax, arguments, returned_value,
        examples, categories FROM system.functions LIMIT 10000`]: expect.arrayContaining(["count", 1]),
      "SELECT DISTINCT actor_id FROM audit.events SETTINGS max_execution_time=10": ["ann"],
    };
    const results = await queryWithGo(connection, Object.keys(expected));
    for (const [index, [statement, row]] of Object.entries(expected).entries()) {
      expect(results[index].rows, `${statement}: ${results[index].error}`).toContainEqual(row);
    }
  });

  test("obeys the plugin's row limit and its ad hoc filters", async () => {
    expect(await rowsOf("SELECT id FROM events", { settings: { limit: 1 } })).toHaveLength(1);
    const filters = String.raw`settings additional_table_filters={'audit.events' : ' actor_id = \'ann\' '}`;
    expect(await rowsOf(`SELECT action FROM "audit"."events"\n${filters}`)).toEqual([["doc.read"]]);
  });
});
