import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT, startCollector, type TestCollector } from "../support/collector.js";
import { type GoConnection, queryWithGo } from "./clickhouse-go.js";
import { expand } from "./grafana-expand.js";

const read = (path: string) => readFileSync(join(ROOT, "deploy/grafana", path), "utf8");
const DASHBOARDS = Object.fromEntries(
  ["overview", "security", "investigation"].map((name) => [name, JSON.parse(read(`dashboards/${name}.json`))]),
);
const RULES = JSON.parse(read("provisioning/alerting/otel-audit.json")).groups[0].rules;

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const NOW = Date.now();
const ago = (millis: number) => new Date(NOW - millis).toISOString();

/** Ends a string that `singlequote` wrote, breaks up a list, and holds a macro, a variable and an escape. */
const ODD = "x\\' OR 1=1) -- {a,b} $__toTime_ms $tenant %41+é*";

const repeat = (count: number, event: object) => Array.from({ length: count }, () => event);
const shop = { tenant: "acme", service: "shop", environment: "prod", time: ago(2 * MINUTE) };
const ann = { ...shop, actor: { id: "ann", name: "Ann" }, client: { ip: "192.0.2.1", userAgent: "Firefox" } };
const failed = (id: string, ip: string) => ({ ...shop, outcome: "failure", actor: { id }, client: { ip } });
const plan = { type: "plan", id: "p_1" };

/** All within the last hour. */
const RECENT = [
  { ...ann, action: "user.login", time: ago(30 * MINUTE) },
  { ...ann, id: "grant", action: "role.grant", target: plan, changes: { before: { a: 1 }, after: { a: 2 } } },
  { ...ann, action: "plan.delete", target: plan, outcome: "failure", error: { message: "In use" }, time: ago(MINUTE) },
  ...repeat(21, { ...failed("eve", "192.0.2.66"), action: "user.login" }),
  ...repeat(10, { ...failed("bob", "192.0.2.2"), action: "user.login" }),
  ...repeat(22, { ...failed("mal", "192.0.2.3"), action: "file.read", error: { type: "Forbidden" } }),
  ...repeat(2, { ...shop, action: "odd.one", tenant: ODD, service: ODD, actor: { id: ODD }, outcome: "unknown" }),
  { ...shop, action: "job.run", tenant: undefined, environment: "staging" },
];

/** One service stopped three hours ago after a steady day, one after a working day, and one goes on. */
const hourly = (service: string, first: number, count: number) =>
  Array.from({ length: count }, (_, index) => ({ action: "tick", service, time: ago((first + index) * HOUR) }));
const EARLIER = [...hourly("stopped", 3, 20), ...hourly("office", 3, 9), ...hourly("steady", 1.5, 20)];

let collector: TestCollector;
let connection: GoConnection;
beforeAll(async () => {
  collector = await startCollector();
  await collector.record([...RECENT, ...EARLIER]);
  await collector.request("/api/v1/events", { body: { action: "x", tenant: "acme", time: "never" } });
  await collector.request("/api/v1/export?actor=ann");
  const { hostname, port } = new URL(collector.url);
  const token = await collector.createToken({ role: "read" });
  connection = connectionOf("collector", { AUDIT_HOST: hostname, AUDIT_PORT: port, AUDIT_READ_TOKEN: token });
});

/** What the plugin makes of a provisioning file. It may send Grafana's row limit as a setting. */
function connectionOf(file: string, environment: Record<string, string>) {
  const text = read(`provisioning/datasources/${file}.yaml`).replace(/\$(\w+)/g, (_, name) => environment[name]);
  const [{ uid, jsonData, secureJsonData }] = parse(text).datasources;
  expect([uid, jsonData.protocol]).toEqual([RULES[0].data[0].datasourceUid, "http"]);
  return {
    url: `http://${jsonData.host}:${jsonData.port}/${jsonData.path ?? ""}`,
    database: jsonData.defaultDatabase,
    username: jsonData.username,
    password: secureJsonData.password,
    settings: { limit: "1000000" },
  };
}

/** Runs named statements, and gives each one's column types, and its rows as objects. */
async function run(statements: [string, string][]) {
  const results = await queryWithGo(
    connection,
    statements.map(([, sql]) => sql),
  );
  const frames = results.map(({ columns, rows, error }, index) => {
    const [name] = statements[index];
    expect(error, name).toBeUndefined();
    const records = rows.map((row) => Object.fromEntries(columns.map(({ name }, place) => [name, row[place]])));
    return [name, { names: columns.map(({ name }) => name), kinds: columns.map(kindOf).join(" "), rows: records }];
  });
  return Object.fromEntries(frames);
}

/** The type of field that the plugin makes of a column. */
function kindOf({ type }) {
  if (/^(LowCardinality\()?String/.test(type)) return "string";
  if (/^DateTime/.test(type)) return "time";
  if (/^(Nullable\()?(U?Int|Float)(8|16|32|64)/.test(type)) return "number";
  if (/^Map\(/.test(type)) return "map";
  throw new Error(`No panel here expects a column of type ${type}`);
}

function viewOf(dashboard: string, choices = {}) {
  return { from: NOW - HOUR, to: Date.now() + MINUTE, variables: DASHBOARDS[dashboard].templating.list, choices };
}

function open(dashboard: string, choices?) {
  const view = viewOf(dashboard, choices);
  return run(DASHBOARDS[dashboard].panels.map(({ title, targets }) => [title, expand(targets[0].rawSql, view)]));
}

function listOptions(dashboard: string, choices?) {
  const view = viewOf(dashboard, choices);
  const lists = view.variables.filter(({ type }) => type === "query");
  return run(lists.map(({ name, query }) => [name, expand(query, view)]));
}

const numberIn = ({ rows }) => Object.values(rows[0])[0];
const sumOf = ({ rows }, column: string) => rows.reduce((sum, row) => sum + row[column], 0);

/** By type of panel: the plugin's format, and the fields that the panel needs. */
const NEEDS = {
  stat: [1, /^number$/],
  table: [1, /^((string|number|time) ?)+$/],
  timeseries: [0, /^time( string)?( number)+$/],
  logs: [2, /^time string string map$/],
};

describe.for(Object.keys(DASHBOARDS))("as first opened, the %s dashboard", (dashboard) => {
  test("gives every panel rows, and the columns that it needs", async () => {
    const frames = await open(dashboard);
    for (const { title, type, targets, fieldConfig } of DASHBOARDS[dashboard].panels) {
      const { names, kinds, rows } = frames[title];
      const [format, fields] = NEEDS[type];
      expect([targets.map((target) => target.format), kinds], title).toEqual([[format], expect.stringMatching(fields)]);
      expect(rows.length, title).toBeGreaterThan(0);

      const styled = fieldConfig?.overrides.map(({ matcher }) => matcher.options) ?? [];
      const labels = fieldConfig?.defaults.displayName?.match(/(?<=labels\.)\w+/) ?? [];
      expect(names, title).toEqual(expect.arrayContaining([...styled, ...labels]));
      if (type === "stat") expect(rows, title).toHaveLength(1);
      if (type === "logs") expect(names).toEqual(["timestamp", "body", "level", "labels"]);
      // The plugin refuses a series whose times do not rise.
      const times = type === "timeseries" ? rows.map(({ bucket }) => Date.parse(bucket)) : [];
      expect(times, title).toEqual(times.toSorted((left, right) => left - right));
    }
  });

  test("lists the tenants, services and environments of its range", async () => {
    const { tenant, service, environment } = await listOptions(dashboard);
    expect([tenant.names, tenant.kinds]).toEqual([["value", "text"], "string string"]);
    expect([tenant, service, environment].map(({ rows }) => rows.map(({ text }) => text))).toEqual([
      ["(none)", "acme", ODD],
      ["otel-audit", "shop", ODD],
      ["(none)", "prod", "staging"],
    ]);
  });
});

test("the overview counts what was recorded", async () => {
  const frames = await open("overview", { tenant: ["acme"] });
  const totals = ["Events", "Success rate", "Failures", "Actors"].map((title) => numberIn(frames[title]));
  expect(totals).toEqual([56, 3.57, 54, 4]);
  expect(["successful", "failed", "unknown"].map((name) => sumOf(frames["Events by outcome"], name))).toEqual([
    2, 54, 0,
  ]);
  expect(frames["Events by service"].rows).toMatchObject([1, 54, 1].map((total) => ({ series: "shop", total })));
  expect(frames["Top actions"].rows[0]).toEqual({ action: "user.login", total: 32, failed: 31, success_rate: 3.12 });
  expect(frames["Top actors"].rows.at(-1)).toMatchObject({ actor: "ann", name: "Ann", total: 3, failed: 1 });
  const [{ receivedAt }] = await collector.events({ actor: "ann" });
  expect(frames["Ingest lag"].rows).toMatchObject([{ longest: (Date.parse(receivedAt) - NOW + 30 * MINUTE) / 1000 }]);
  expect(frames["Rejected records"].rows).toMatchObject([{ code: "invalid", tenant: "acme", total: 1 }]);
});

test("the security dashboard shows who was refused, and who touched the trail", async () => {
  const frames = await open("security");
  const totals = ["Failed logins", "Denials", "Actors refused", "Addresses refused"];
  expect(totals.map((title) => numberIn(frames[title]))).toEqual([31, 22, 3, 3]);
  expect(frames["Failed logins and denials"].rows).toMatchObject([{ logins: 31, denials: 22 }]);
  expect(frames["Refusals by actor"].rows).toMatchObject([
    { actor: "mal", logins: 0, denials: 22 },
    { actor: "eve", logins: 21, addresses: 1 },
    { actor: "bob", logins: 10 },
  ]);
  expect(frames["Refusals by address"].rows[1]).toMatchObject({ address: "192.0.2.66", logins: 21, actors: 1 });
  expect(frames["Sensitive actions"].rows).toMatchObject([{ action: "plan.delete" }, { action: "role.grant" }]);
  expect(frames["Who read the trail"].rows).toContainEqual(
    expect.objectContaining({ action: "audit.export", reads: 1 }),
  );
  const administered = frames["Administration of the trail"].rows.map(({ action }) => action);
  expect(administered).toEqual(expect.arrayContaining(["server.start", "key.create"]));
  expect(administered).not.toContain("audit.export");
});

describe("the investigation", () => {
  test("of an actor shows what they did, newest first", async () => {
    const frames = await open("investigation", { actor: "ann" });
    const totals = ["Events", "Failures", "First seen", "Last seen"].map((title) => numberIn(frames[title]));
    expect(totals).toEqual([3, 1, NOW - 30 * MINUTE, NOW - MINUTE]);
    expect([sumOf(frames.Activity, "successful"), sumOf(frames.Activity, "failed")]).toEqual([2, 1]);
    expect(frames.Trail.rows).toMatchObject([
      { body: "ann plan.delete plan p_1 failure In use", level: "error" },
      { level: "info", labels: { id: "grant", tenant: "acme", client_ip: "192.0.2.1" } },
      { body: "ann user.login success" },
    ]);
    expect(frames.Targets.rows).toMatchObject([{ target: "p_1", target_type: "plan", total: 2 }]);
    expect(frames.Addresses.rows).toMatchObject([{ address: "192.0.2.1", user_agent: "Firefox", total: 3 }]);
    expect(frames.Changes.rows).toMatchObject([{ actor: "ann", before: '{"a":1}', after: '{"a":2}' }]);
  });

  test.for([
    [{ target: "p_1" }, "ann", 2],
    [{ address: "192.0.2.66" }, "eve", 21],
    [{ actor: ODD }, ODD, 2],
  ])("of %j finds its events and no others", async ([choices, actor, total]) => {
    expect((await open("investigation", choices)).Actors.rows).toMatchObject([{ actor, total }]);
  });

  test("of nobody shows no time, and not 1970", async () => {
    const frames = await open("investigation", { actor: "nobody" });
    expect(["Events", "First seen", "Last seen"].map((title) => numberIn(frames[title]))).toEqual([0, null, null]);
  });
});

describe("a choice in a list", () => {
  test("selects its own events, whatever the name holds, and narrows the lists after it", async () => {
    const [none, acme, odd] = (await listOptions("overview")).tenant.rows.map(({ value }) => value);
    const count = async (choices) => numberIn((await open("investigation", choices)).Events);
    expect(await count({ tenant: [odd] })).toBe(2);
    expect(await count({ tenant: [acme, odd] })).toBe(58);
    expect(await count({ tenant: [none], service: "shop" })).toBe(1);
    expect(await count({ environment: ["staging"] })).toBe(1);
    expect((await listOptions("overview", { tenant: [odd] })).service.rows).toMatchObject([{ text: ODD }]);
  });

  test.for(Object.keys(DASHBOARDS))("that a link made up is only text, and empties the %s", async (dashboard) => {
    const frames = await open(dashboard, { tenant: [ODD] });
    const notEmpty = Object.keys(frames).filter((title) => frames[title].rows.length > 0 && numberIn(frames[title]));
    expect(notEmpty).toEqual(dashboard === "security" ? ["Who read the trail", "Administration of the trail"] : []);
  });
});

describe("the alert rules", () => {
  /** The labels of the rows that pass each rule's threshold. */
  async function evaluate(to: number) {
    const statementOf = ({ uid, data: [{ model, relativeTimeRange }] }) => {
      return [uid, expand(model.rawSql, { from: to - relativeTimeRange.from * 1000, to })];
    };
    const frames = await run(RULES.map(statementOf));
    const firing = RULES.map(({ uid, condition, data, annotations }) => {
      const { names, kinds, rows } = frames[uid];
      const { expression, conditions } = data.find(({ refId }) => refId === condition).model;
      const [{ evaluator }] = conditions;
      // Grafana takes a table as a set of numbers where it has one numeric column, and strings besides.
      // A result without rows comes without columns too. Each rule has rows in the first test.
      if (rows.length > 0) {
        expect(kinds).toMatch(/^(string )*number$/);
        expect(names).toEqual(expect.arrayContaining(annotations.summary.match(/(?<=\.Labels\.)\w+/g) ?? []));
      }
      expect([expression, evaluator.type]).toEqual(["A", "gt"]);
      return [uid.replace("otel-audit-", ""), rows.filter(({ value }) => value > evaluator.params[0])];
    });
    return Object.fromEntries(firing);
  }

  test("fire for what passes their thresholds, and for nothing else", async () => {
    const [{ receivedAt }] = (await collector.request("/api/v1/rejected")).body.rejected;
    expect(await evaluate(Date.parse(receivedAt))).toEqual({
      "logins-by-address": [{ address: "192.0.2.66", value: 21 }],
      "logins-by-actor": [{ tenant: "acme", actor: "eve", value: 21 }],
      denials: [{ tenant: "acme", actor: "mal", value: 22 }],
      rejected: [{ code: "invalid", value: 1 }],
      silence: [expect.objectContaining({ service: "stopped" })],
      verify: [],
    });
  });

  test("are quiet over a range without events", async () => {
    expect(Object.values(await evaluate(NOW - 72 * HOUR)).flat()).toEqual([]);
  });

  test("fire when the collector's verification fails, and not when a sender says so", async () => {
    await collector.record({ action: "audit.verify", outcome: "failure", service: "otel-audit" });
    expect((await evaluate(Date.now())).verify).toEqual([]);

    const stranger = await startCollector();
    const { trusted } = (await stranger.request("/api/v1/keys")).body;
    await collector.request("/api/v1/verify", { body: { keys: trusted } });
    expect((await evaluate(Date.now())).verify).toEqual([{ value: 1 }]);
  });
});
