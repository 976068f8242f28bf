import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { clickHouseSchema } from "../../collector/config/clickhouse.js";
import { openStore } from "../../collector/store/open.js";
import { placeStatement } from "../../collector/store/server/cluster.js";
import { startFront } from "../support/clickhouse-front.js";
import { writeClusterConfig } from "../support/clickhouse-front-cluster.js";
import { runCli, scratchDirectory } from "../support/collector.js";

let front: Awaited<ReturnType<typeof startFront>>;
beforeAll(async () => {
  const users = {
    default: { password: "", mayAlter: true },
    migrator: { password: "1234", mayAlter: true },
    writer: { password: "w" },
  };
  const directory = scratchDirectory();
  front = await startFront({ directory, users, configFile: writeClusterConfig(directory, "main") });
});
afterAll(() => front.stop());

async function schema(clickhouse: object, ...args: string[]) {
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, "otel-config.yaml"), stringify({ exporters: { clickhouse } }));
  return runCli(["schema", ...args], { cwd });
}

const statementsOf = (script: string) => script.trim().slice(0, -1).split(";\n\n");

async function post(statement: string, query: Record<string, string>) {
  const response = await fetch(`${front.url}/?${new URLSearchParams(query)}`, { method: "POST", body: statement });
  const text = await response.text();
  expect(response.status, text).toBe(200);
  return text;
}

/** The statement as the engine prints it once it has parsed it. */
const parse = (text: string) =>
  post("SELECT formatQuerySingleLine({text:String})", {
    param_text: JSON.stringify(text).slice(1, -1),
    default_format: "TabSeparatedRaw",
  });

async function openAsWriter(database: string) {
  const config = { endpoint: front.url, database, create_schema: false, username: "writer", password: "w" };
  await (await openStore(clickHouseSchema.parse(config), scratchDirectory())).close();
}

describe("with create_schema: false", () => {
  test("a collector refuses to start until the printed statements have been run", async () => {
    await expect(openAsWriter("printed")).rejects.toThrow("Run the statements that `otel-audit schema` prints");
    const [create, use, ...rest] = statementsOf((await schema({ database: "printed" })).stdout);
    expect(use).toBe("USE printed");
    await post(create, {});

    const afterFirst = rest.findIndex((statement) => statement.startsWith("INSERT INTO schema_migrations")) + 1;
    for (const statement of rest.slice(0, afterFirst)) await post(statement, { database: "printed" });
    await expect(openAsWriter("printed")).rejects.toThrow("`otel-audit schema --after 1`");

    const missing = statementsOf((await schema({ database: "printed" }, "--after", "1")).stdout).slice(2);
    for (const statement of missing) await post(statement, { database: "printed" });
    await expect(openAsWriter("printed")).resolves.toBeUndefined();
  });

  test("schema --apply makes the tables as the migrator, whose password is in a file", async () => {
    const file = join(scratchDirectory(), "password");
    writeFileSync(file, "1234\n");
    const migrator = { username: "migrator", password: `\${file:${file}}` };
    const config = {
      endpoint: front.url,
      database: "applied",
      create_schema: false,
      username: "writer",
      password: "w",
      migrator,
    };
    expect(await schema(config, "--apply")).toMatchObject({ code: 0, stderr: "" });
    await expect(openAsWriter("applied")).resolves.toBeUndefined();
  });

  test("tables that were made for a cluster are not changed as those of one server", async () => {
    await front.query("CREATE DATABASE spread");
    await front.query(
      "CREATE TABLE spread.records (id String) ENGINE = Distributed('main', 'spread', 'records_local')",
    );
    await expect(openAsWriter("spread")).rejects.toThrow("was made for a cluster");
  });
});

describe("for a cluster", () => {
  const placement = { database: "audit", cluster_name: "main" };

  test("the engine parses every statement, each change goes to all servers, and no table is left unreplicated", async () => {
    const parsed = [];
    for (const statement of statementsOf((await schema(placement)).stdout)) parsed.push(await parse(statement));
    for (const change of parsed.filter((text) => !/^(USE|INSERT) /.test(text)))
      expect(change).toContain(" ON CLUSTER main");

    const tables = parsed.filter((text) => text.startsWith("CREATE TABLE"));
    const engines = new Map(
      tables.map((text) => /audit\.(\w+) .*ENGINE = (\w+\(.*?\))/.exec(text).slice(1) as [string, string]),
    );
    const names = [...engines.keys()].filter((name) => !name.endsWith("_local"));
    expect(names).toEqual(expect.arrayContaining(["records", "tokens", "rejected_records", "schema_migrations"]));
    for (const name of names) {
      expect(engines.get(name)).toContain(`Distributed('main', 'audit', '${name}_local', cityHash64(`);
      expect(engines.get(`${name}_local`)).toMatch(/^Replicated\w*MergeTree\('/);
      expect(engines.get(`${name}_local`)).toContain(`('/clickhouse/tables/main/{shard}/audit/${name}', '{replica}'`);
    }
    expect(engines.get("records")).toContain("cityHash64(chain)");
    expect(tables.find((text) => text.includes("records_local ON"))).toContain("fsync_after_fetch = 1");
  });

  test.each([
    ["ALTER TABLE records UPDATE erased = true WHERE sequence IN [1]", ["records_local"]],
    ["ALTER TABLE records MODIFY SETTING merge_with_ttl_timeout = 5", ["records_local"]],
    ["ALTER TABLE records ADD COLUMN IF NOT EXISTS note String", ["records_local", "records"]],
  ])("%s reaches %j", async (statement, tables) => {
    const parsed = await Promise.all(placeStatement(statement, placement).map(parse));
    expect(parsed.map((text) => /^ALTER TABLE audit\.(\w+) ON CLUSTER main /.exec(text)?.[1])).toEqual(tables);
  });

  test("a statement of an unknown form is not run on one server alone", () => {
    expect(() => placeStatement("TRUNCATE TABLE records", placement)).toThrow("No form for a cluster");
  });
});
