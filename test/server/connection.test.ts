// How a collector reaches its servers: accounts, TLS, failover, and replies that go wrong.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { clickHouseSchema } from "../../collector/config/clickhouse.js";
import { UnavailableError } from "../../collector/errors.js";
import { openStore } from "../../collector/store/open.js";
import { openServerEngine } from "../../collector/store/server/engine.js";
import { sql } from "../../collector/store/sql.js";
import { startFront } from "../support/clickhouse-front.js";
import { scratchDirectory } from "../support/collector.js";
import { type Call, pass, refusal, startProxy } from "./proxy.js";

const users = { default: { password: "", mayAlter: true }, writer: { password: "right" } };
let front: Awaited<ReturnType<typeof startFront>>;
let first: Awaited<ReturnType<typeof startProxy>>;
let second: typeof first;

beforeAll(async () => {
  front = await startFront({ directory: scratchDirectory(), users });
  [first, second] = [await startProxy(front.url), await startProxy(front.url)];
  await front.query("CREATE DATABASE audit");
  await front.query("CREATE TABLE audit.notes (text String) ENGINE = MergeTree ORDER BY text");
});
afterEach(() => {
  first.rule = pass;
  second.rule = pass;
});
afterAll(async () => {
  first.stop();
  second.stop();
  await front.stop();
});

async function connect(config: object, lines: string[] = []) {
  const log = pino({}, { write: (line) => void lines.push(line) });
  const parsed = clickHouseSchema.parse({ endpoint: first.url, startup_timeout: "0s", ...config });
  const engine = await openServerEngine({ ...parsed, endpoint: parsed.endpoint }, log);
  onTestFinished(() => engine.close());
  return engine;
}

const answerTo = (pattern: RegExp, body: string) => (call: Call) =>
  pattern.test(call.statement) ? call.answer({ body }) : pass(call);
const notes = (text: string) => front.query(`SELECT text FROM audit.notes WHERE text = '${text}'`);

/** Does `fault` to the next calls, and passes on the rest. */
function failing(times: number, fault: (call: Call) => unknown) {
  let left = times;
  return (call: Call) => (left-- > 0 ? fault(call) : pass(call));
}

describe("at the start", () => {
  test.each(["25.8.11.66", "26.2.9.1", "18.16.1"])("version %s is refused by name", async (version) => {
    first.rule = answerTo(/version\(\)/, `${version}\n`);
    await expect(connect({})).rejects.toThrow(`is version ${version}, and otel-audit needs 26.3 or later`);
  });

  test("an old server is refused also where it is only the one to fall back on", async () => {
    first.rule = answerTo(/version\(\)/, "26.10.1.1\n");
    second.rule = answerTo(/version\(\)/, "25.3.1.1\n");
    await expect(connect({ endpoint: [first.url, second.url] })).rejects.toThrow(`${second.url} is version 25.3.1.1`);
  });

  test("something that is not ClickHouse is named as such", async () => {
    first.rule = (call) => call.answer({ body: "<html>It works</html>" });
    await expect(connect({})).rejects.toThrow("does not answer as ClickHouse does");
  });

  test("a wrong password is refused without being repeated", async () => {
    const error = await connect({ username: "writer", password: "hunter2" }).catch((thrown) => thrown);
    expect(error.message).toContain('refuses the user "writer"');
    expect(error.message).not.toContain("hunter2");
  });

  test("credentials in the address are refused without being repeated", () => {
    const { error } = clickHouseSchema.safeParse({ endpoint: "https://writer:hunter2@clickhouse:8443" });
    expect(error.message).toContain("Put credentials in username and password");
    expect(error.message).not.toContain("hunter2");
  });

  test("an account that may not create the database is told of the migrator", async () => {
    const opening = connect({ username: "writer", password: "right", database: "another" });
    await expect(opening).rejects.toThrow("Set exporters.clickhouse.migrator");

    const body =
      "Code: 497. DB::Exception: To execute this query, it's necessary to have the grant CREATE DATABASE ON another.*. (ACCESS_DENIED)";
    first.rule = (call) => (call.statement.startsWith("CREATE") ? call.answer({ status: 500, body }) : pass(call));
    await expect(connect({ database: "another" })).rejects.toThrow(
      "(it asks for the grant CREATE DATABASE ON another.*)",
    );
  });

  test("a server that is late is waited for, and one that stays away is reported", async () => {
    const lines = [];
    first.rule = failing(3, (call) => call.hangUp());
    await connect({ startup_timeout: "60s" }, lines);
    expect(lines).toEqual([expect.stringContaining("Waiting for ClickHouse")]);

    first.rule = (call) => call.hangUp();
    await expect(connect({})).rejects.toThrow(`Cannot reach ClickHouse at ${first.url}`);
  });

  test("two servers that hold different databases are not taken for one", async () => {
    second.rule = answerTo(/system\.databases/, '{"uuid":"of another server"}\n');
    await expect(connect({ endpoint: `${first.url}, ${second.url}` })).rejects.toThrow("do not hold the same database");
  });

  test("a cluster must exist, and must replicate by itself", async () => {
    await expect(connect({ cluster_name: "absent" })).rejects.toThrow('knows no cluster "absent"');
    first.rule = answerTo(/system\.clusters/, '{"is_sound":1}\n{"is_sound":0}\n');
    await expect(connect({ cluster_name: "audit" })).rejects.toThrow("Set internal_replication to true");
  });

  test("a schema from a later release is left alone", async () => {
    await front.query("CREATE DATABASE later");
    await front.query(
      "CREATE TABLE later.schema_migrations ENGINE = MergeTree ORDER BY version AS SELECT 999 AS version",
    );
    const opening = openStore(clickHouseSchema.parse({ endpoint: front.url, database: "later" }), scratchDirectory());
    await expect(opening).rejects.toThrow("has schema version 999");
  });
});

describe("with two endpoints", () => {
  const both = (config = {}, lines?: string[]) => connect({ endpoint: [first.url, second.url], ...config }, lines);

  test("a read goes on to the second server, later calls stay there, and the change is logged once", async () => {
    const lines = [];
    const engine = await both({}, lines);
    let asked = 0;
    first.rule = (call) => {
      asked++;
      call.hangUp();
    };
    expect(await engine.rows(sql`SELECT 1 AS one`)).toEqual([{ one: 1 }]);
    await engine.writer.insert("notes", ["text"], "after\n");
    expect(asked).toBe(1);
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([{ from: first.url, to: second.url }]);
  });

  test("an insert that a read-only replica refused goes to the next", async () => {
    const engine = await both();
    first.rule = (call) => call.answer(refusal(242, "TABLE_IS_READ_ONLY"));
    await engine.writer.insert("notes", ["text"], "elsewhere\n");
    expect(await notes("elsewhere")).toHaveLength(1);
  });

  test("an insert whose reply was lost is not sent again", async () => {
    const engine = await both();
    first.rule = (call) => call.forward().then(call.hangUp);
    await expect(engine.writer.insert("notes", ["text"], "lost\n")).rejects.toBeInstanceOf(UnavailableError);
    expect(await notes("lost")).toHaveLength(1);
  });

  test("a replica that lags behind the quorum is passed over", async () => {
    const engine = await both();
    first.rule = (call) => call.answer(refusal(289, "REPLICA_IS_NOT_IN_QUORUM"));
    expect(await engine.rows(sql`SELECT 1 AS one`)).toEqual([{ one: 1 }]);
  });
});

describe("a reply", () => {
  test("that asks to wait for another insert's quorum is waited out", async () => {
    const engine = await connect({});
    first.rule = failing(3, (call) => call.answer(refusal(286, "UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE")));
    await engine.writer.insert("notes", ["text"], "patient\n");
    expect(await notes("patient")).toHaveLength(1);
  });

  test("that says that a quorum was not reached confirms nothing", async () => {
    const engine = await connect({});
    first.rule = failing(1, (call) => call.answer(refusal(319, "UNKNOWN_STATUS_OF_INSERT")));
    await expect(engine.writer.insert("notes", ["text"], "unsure\n")).rejects.toBeInstanceOf(UnavailableError);
  });

  test("that is cut between two rows is not taken for a shorter result", async () => {
    const engine = await connect({});
    const query = sql`SELECT 1 FROM numbers(2)`;
    first.rule = async (call) => call.answerHalf(await call.forward()).then(call.hangUp);
    await expect(engine.rows(query)).rejects.toBeInstanceOf(UnavailableError);
    const streaming = async () => {
      for await (const chunk of engine.stream(query, "TabSeparated")) expect(String(chunk)).toBe("1\n");
    };
    await expect(streaming()).rejects.toBeInstanceOf(UnavailableError);
  });

  test("that never comes, or stops halfway, ends in the time-out", async () => {
    const engine = await connect({ timeout: "2s" });
    first.rule = (call) =>
      call.statement.includes("half") && call.answerHalf({ status: 200, headers: {}, body: "{}\n{}\n" });
    const calls = await Promise.allSettled([
      engine.writer.rows(sql`SELECT 'never'`),
      engine.writer.rows(sql`SELECT 'half'`),
      engine.rows(sql`SELECT 'a search'`, { settings: { max_execution_time: 0.1 } }),
    ]);
    expect(calls).toEqual(Array(3).fill({ status: "rejected", reason: expect.any(UnavailableError) }));
  });
});

test("every insert asks for a quorum and for no queue, and every read for all that a quorum has", async () => {
  const engine = await connect({});
  const sent = [];
  first.rule = (call) => {
    sent.push(Object.fromEntries(call.fields));
    return pass(call);
  };
  await engine.writer.insert("notes", ["text"], "settings\n");
  await engine.rows(sql`SELECT 1`);
  expect(sent).toMatchObject([
    { insert_quorum: "auto", insert_quorum_parallel: "0", distributed_foreground_insert: "1", async_insert: "0" },
    { select_sequential_consistency: "1", skip_unavailable_shards: "0", use_query_cache: "0" },
  ]);
});

const hasOpenssl = spawnSync("openssl", ["req", "-help"], { encoding: "utf8" }).stderr?.includes("-CAkey");

describe.skipIf(!hasOpenssl)("over TLS", () => {
  const directory = scratchDirectory();
  const path = (name: string) => join(directory, name);
  const identity = { cert_file: path("client.pem"), key_file: path("client.key") };
  let secure: typeof front;

  beforeAll(async () => {
    for (const name of ["ca", "server", "client"]) {
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
      const subject = `-subj /CN=${name} -addext subjectAltName=IP:127.0.0.1 -days 2 -out ${name}.pem`;
      const signer = name === "ca" ? "" : " -CA ca.pem -CAkey ca.key";
      execFileSync("openssl", `req -x509 ${key} ${subject}${signer}`.split(" "), { cwd: directory, stdio: "pipe" });
    }
    const [key, cert, ca] = ["server.key", "server.pem", "ca.pem"].map((name) => readFileSync(path(name), "utf8"));
    const withPassword = { writer: { password: "right", mayAlter: true } };
    secure = await startFront({ directory: scratchDirectory(), users: withPassword, tls: { key, cert, ca } });
  });
  afterAll(() => secure.stop());
  const connectWith = (tls: object) => connect({ endpoint: secure.url, username: "writer", password: "right", tls });

  test("a private authority, a client certificate and a password work together", async () => {
    const engine = await connectWith({ ca_file: path("ca.pem"), ...identity });
    expect(await engine.rows(sql`SELECT 1 AS one`)).toEqual([{ one: 1 }]);
  });

  test("a server that no trusted authority vouches for is refused", async () => {
    await expect(connectWith(identity)).rejects.toThrow(/Cannot use TLS .*certificate/);
  });

  test("a file that is missing is named by its key", async () => {
    await expect(connectWith({ ca_file: path("absent.pem") })).rejects.toThrow("exporters.clickhouse.tls.ca_file");
  });

  test("https to a plain port says so", async () => {
    await expect(connect({ endpoint: front.url.replace("http:", "https:") })).rejects.toThrow("Cannot use TLS");
  });
});
