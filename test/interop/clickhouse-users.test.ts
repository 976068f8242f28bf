// deploy/clickhouse, as the engine reads and enforces it. It knows one user, `default`, so each account takes that name in turn.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { clickHouseSchema } from "../../collector/config/clickhouse.js";
import { openStore } from "../../collector/store/open.js";
import { sql } from "../../collector/store/sql.js";
import { startFront } from "../support/clickhouse-front.js";
import { writeClusterConfig } from "../support/clickhouse-front-cluster.js";
import { ROOT, scratchDirectory, startCollector } from "../support/collector.js";

const read = (name: string) => readFileSync(join(ROOT, "deploy/clickhouse", name), "utf8");
const inside = (xml: string, tag: string) => new RegExp(`<${tag}>(.*)</${tag}>`, "s").exec(xml)[1];

/** The front hands an insert's rows to the engine in a file, where a server reads them from the request. */
const FOR_THE_FRONT = "<query>GRANT FILE, CREATE TEMPORARY TABLE ON *.*</query>";

function writeConfig(content: string) {
  const file = join(scratchDirectory(), "config.xml");
  writeFileSync(file, `<clickhouse><users_config>${file}</users_config>${content}</clickhouse>`);
  return file;
}

function accountsAs(user: string) {
  return inside(read("users.xml"), "clickhouse")
    .replace("</users>", `${inside(read("tenant-reader.xml"), "users")}</users>`)
    .replace("<profiles>", "<profiles><default/>")
    .replace(new RegExp(`<${user}>\\s*<password [^>]*>(.*?)</${user}>`, "s"), "<default><password/>$1</default>")
    .replace("<query>GRANT SELECT ON system.parts", `${FOR_THE_FRONT}$&`);
}

beforeAll(() => {
  for (const name of ["WRITER", "MIGRATOR", "READER", "TENANT_ACME"])
    vi.stubEnv(`AUDIT_${name}_PASSWORD`, "a password");
});

describe.each([
  { name: "on one server", cluster: undefined },
  { name: "with Distributed tables", cluster: "audit" },
])("the accounts $name", ({ cluster }) => {
  const directory = scratchDirectory();
  const table = cluster ? `records_local ON CLUSTER '${cluster}'` : "records";

  async function startAs(user: string) {
    const servers = cluster
      ? inside(readFileSync(writeClusterConfig(scratchDirectory(), cluster), "utf8"), "clickhouse")
      : "";
    const front = await startFront({ directory, cluster, configFile: writeConfig(accountsAs(user) + servers) });
    onTestFinished(() => front.stop());
    const ask = async (body: string, settings = "") =>
      (await fetch(`${front.url}/?database=audit${settings}`, { method: "POST", body })).text();
    return { ask, clickhouse: { endpoint: front.url, cluster_name: cluster } };
  }

  test("the migrator makes the schema and changes rows, and cannot remove any", async () => {
    const { ask, clickhouse } = await startAs("audit_migrator");
    const engine = await openStore(clickHouseSchema.parse(clickhouse), scratchDirectory());
    await engine.privileged(async (connection) => {
      await connection.execute(sql`ALTER TABLE records UPDATE erased = true WHERE sequence = 0`);
      await connection.execute(sql`ALTER TABLE records MODIFY SETTING merge_with_ttl_timeout = 3600`);
    });
    await engine.close();
    for (const statement of [`DROP TABLE ${table}`, `TRUNCATE TABLE records`, `ALTER TABLE ${table} DELETE WHERE 1`]) {
      expect(await ask(statement), statement).toContain("ACCESS_DENIED");
    }
  });

  test("the writer is enough for a collector, and cannot change a row", async () => {
    const { ask, clickhouse } = await startAs("audit_writer");
    const collector = await startCollector({
      config: { exporters: { clickhouse: { ...clickhouse, create_schema: false } } },
    });
    for (const tenant of ["acme", "globex"]) {
      const event = {
        id: tenant,
        action: "user.login",
        outcome: "failure",
        tenant,
        service: tenant,
        actor: { id: tenant },
        target: { id: tenant },
      };
      await collector.record(event);
      await collector.request("/api/v1/events", { body: { ...event, action: "user.logout" } });
    }
    expect(await collector.stats({ action: "user.login" })).toMatchObject({ total: 2 });
    expect((await collector.request("/api/v1/verify", { body: {} })).body).toMatchObject({ ok: true });
    expect((await collector.request("/api/v1/retention")).status).toBe(200);
    expect(
      (
        await collector.request("/sql", {
          body: "SELECT count() FROM events WHERE tenant != ''",
          headers: { "content-type": "text/plain" },
        })
      ).text,
    ).toBe("2\n");
    await collector.stop();
    expect(collector.output.stderr).not.toMatch(/"level":"(warn|error)"/);

    expect(await ask("SELECT count() FROM system.mutations, system.parts")).toMatch(/^\d+\n$/);
    expect(await ask(`ALTER TABLE ${table} UPDATE erased = true WHERE 1`)).toContain("ACCESS_DENIED");
  });

  const VIEWS = [
    ...readFileSync(join(ROOT, "collector/store/migrations/002-views.sql"), "utf8").matchAll(
      /^CREATE OR REPLACE VIEW (\w+)/gm,
    ),
  ].map(([, name]) => name);

  test("the reader sees every view and every tenant, and no token", async () => {
    const { ask } = await startAs("audit_reader");
    for (const view of VIEWS) expect(await ask(`SELECT count() > 0 FROM ${view}`), view).toBe("1\n");
    expect(await ask("SELECT uniqExact(tenant) FROM events WHERE tenant != ''", "&max_execution_time=30")).toBe("2\n");
    expect(await ask("SELECT * FROM tokens")).toContain("ACCESS_DENIED");
    expect(await ask("INSERT INTO records (id) SELECT 'forged'")).toMatch(/ACCESS_DENIED|READONLY/);
  });

  test("a tenant's reader sees that tenant alone, in every view and in counts that a rollup could answer", async () => {
    const { ask } = await startAs("audit_tenant_acme");
    for (const view of [...VIEWS, "records", "rejected_records"]) {
      expect(await ask(`SELECT count() FROM (SELECT * FROM ${view})`), view).toBe("1\n");
      expect(await ask(`SELECT * FROM ${view}`), view).not.toContain("globex");
    }
    expect(await ask("SELECT kind, action, count() FROM records GROUP BY kind, action")).toBe("event\tuser.login\t1\n");
  });
});

test("an account whose password is not in the environment is refused, not left open", async () => {
  vi.stubEnv("AUDIT_MIGRATOR_PASSWORD", undefined);
  const starting = startFront({ directory: scratchDirectory(), configFile: writeConfig(accountsAs("audit_writer")) });
  onTestFinished(() => starting.then((front) => front.stop()).catch(() => {}));
  await expect(starting).rejects.toThrow("The ClickHouse front ended");
});

test("the cluster's files give three replicas that replicate by themselves, and the macros that the tables use", async () => {
  vi.stubEnv("CLICKHOUSE_CLUSTER_SECRET", "a secret");
  vi.stubEnv("CLICKHOUSE_SHARD", "1");
  vi.stubEnv("CLICKHOUSE_REPLICA", "one");
  vi.stubEnv("CLICKHOUSE_KEEPER_ID", "1");
  // The parts for Keeper are parsed and not used, and no name is left to look up.
  const content = ["cluster.xml", "keeper.xml"]
    .map((name) => inside(read(name), "clickhouse"))
    .join("")
    .replace(/(<\/?)(zookeeper|keeper_server|distributed_ddl)>/g, "$1unused_$2>")
    .replace(/clickhouse-(\d)/g, "127.0.0.$1");
  const configFile = join(scratchDirectory(), "config.xml");
  writeFileSync(configFile, `<clickhouse>${content}</clickhouse>`);
  const front = await startFront({ directory: scratchDirectory(), configFile });
  onTestFinished(() => front.stop());
  expect(
    await front.query("SELECT shard_num, internal_replication FROM system.clusters WHERE cluster = 'audit'"),
  ).toEqual(Array(3).fill({ shard_num: 1, internal_replication: 1 }));
  expect(await front.query("SELECT getMacro('shard') AS shard, getMacro('replica') AS replica")).toEqual([
    { shard: "1", replica: "one" },
  ]);
});
