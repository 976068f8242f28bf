import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROOT } from "../support/collector.js";
import { countsOf, groupBy, type InProcess, makeEvents, startInProcess } from "./trail.js";

let collector: InProcess;
let events = [];
beforeAll(async () => {
  collector = await startInProcess();
  events = await collector.record(makeEvents(400).map((event) => ({ ...event, tenant: "acme" })));
});
afterAll(() => collector.stop());

const inColumn = (time: string) => `${time.slice(0, 10)} ${time.slice(11, -1).padEnd(18, "0")}`;

function spanOf(group) {
  const times = group.map(({ time }) => inColumn(time)).sort();
  return { first_seen: times[0], last_seen: times.at(-1) };
}

test.for([
  ["events_hourly", "hour", (time: string) => `${inColumn(time).slice(0, 13)}:00:00`],
  ["events_daily", "day", (time: string) => time.slice(0, 10)],
])("%s counts by %s", async ([view, column, bucketOf]) => {
  const rows = await collector.rows(
    `SELECT concat(left(toString(${column}), 19), service, action) AS key, total, successful, failed
     FROM ${view} WHERE tenant = 'acme' ORDER BY key`,
  );
  const groups = groupBy(events, ({ time, service, action }) => bucketOf(time) + service + action);
  expect(rows).toEqual(groups.map(([key, group]) => ({ key, ...countsOf(group) })));
});

test("action_totals gives each action's totals and success rate", async () => {
  const rows = await collector.rows("SELECT * FROM action_totals WHERE last_seen < '2025-01-01' ORDER BY action");
  const expected = groupBy(events, ({ action }) => action).map(([action, group]) => {
    const counts = countsOf(group);
    return { action, ...counts, success_rate: (100 * counts.successful) / counts.total, ...spanOf(group) };
  });
  expect(rows).toEqual(expected);
});

test("actor_activity gives when and from where each actor was seen", async () => {
  const rows = await collector.rows("SELECT * FROM actor_activity WHERE tenant = 'acme' ORDER BY actor_id");
  const withActor = events.filter(({ actor }) => actor);
  const expected = groupBy(withActor, ({ actor }) => actor.id).map(([actor_id, group]) => ({
    tenant: "acme",
    actor_id,
    name: group[0].actor.name,
    total: group.length,
    failed: countsOf(group).failed,
    ...spanOf(group),
    addresses: [...new Set(group.map(({ client }) => client.ip))].sort(),
  }));
  expect(rows).toEqual(expected);
});

test("target_history gives what was done to a target, with its changes", async () => {
  const target = { type: "plan", id: "p_1" };
  await collector.record([
    { action: "plan.update", time: "2025-02-02T00:00:00Z", target, changes: { before: { a: 1 }, after: { a: 2 } } },
    { action: "plan.create", time: "2025-02-01T00:00:00Z", target },
  ]);
  expect(await collector.rows("SELECT * FROM target_history WHERE target_id = 'p_1' ORDER BY time")).toMatchObject([
    { action: "plan.create", changed: [], before: "", after: "" },
    { action: "plan.update", changed: ["a"], before: '{"a":1}', after: '{"a":2}' },
  ]);
});

test("access_failures counts failed logins and denials by actor and address, and no other failure", async () => {
  const failure = (ip: string, action: string, type?: string) => {
    return { action, outcome: "failure", tenant: "globex", actor: { id: "eve" }, client: { ip }, error: { type } };
  };
  await collector.record([
    ...["user.login", "ConsoleLogin", "auth.sign_in", "user.login_failed", "UserLoginFailed", "Authenticate"].map(
      (name) => failure("192.0.2.1", name),
    ),
    ...["Forbidden", "AccessDenied", "403"].map((type) => failure("192.0.2.2", "file.read", type)),
    ...["user.logout", "catalog.index", "design.in", "LOG_INFO"].map((name) => failure("192.0.2.3", name, "500")),
    { ...failure("192.0.2.1", "user.login"), outcome: "success" },
  ]);
  expect(
    await collector.rows("SELECT * FROM access_failures WHERE tenant = 'globex' ORDER BY client_ip"),
  ).toMatchObject([
    { actor_id: "eve", client_ip: "192.0.2.1", failed_logins: 6, denials: 0 },
    { actor_id: "eve", client_ip: "192.0.2.2", failed_logins: 0, denials: 3, actions: ["file.read"] },
  ]);
});

test("rejected holds a refused record once, however often it is sent", async () => {
  for (const _ of [1, 2]) await collector.send("/api/v1/events", { body: { id: "bad", action: "x", time: "never" } });
  expect(await collector.rows("SELECT code, JSONExtractString(record, 'id') AS id FROM rejected")).toEqual([
    { code: "invalid", id: "bad" },
  ]);
});

test("ingest_lag gives the seconds from an event's time to its receipt", async () => {
  const rows = await collector.rows("SELECT * FROM ingest_lag WHERE service = 'billing'");
  const lags = events
    .filter(({ service }) => service === "billing")
    .map(({ time, receivedAt }) => (Date.parse(receivedAt) - Date.parse(time)) / 1000)
    .sort((left, right) => left - right);
  const quantile = (level: number) => lags[Math.floor(lags.length * level)];
  expect(rows).toMatchObject([
    { total: lags.length, median_seconds: quantile(0.5), p99_seconds: quantile(0.99), max_seconds: lags.at(-1) },
  ]);
});

test("every view has an example in the docs that finds rows, and the docs name each of its columns", async () => {
  const recent = { tenant: "acme", actor: { id: "ann" }, outcome: "failure" };
  await collector.record([
    { ...recent, action: "key.create" },
    // Still today, should the test run across midnight.
    { ...recent, action: "user.login", time: new Date(Date.now() + 600_000).toISOString() },
    { action: "plan.read", target: { type: "plan", id: "p_1" } },
  ]);
  await collector.send("/api/v1/events", { body: { action: "x", time: "never" } });

  const page = readFileSync(join(ROOT, "docs/views.md"), "utf8");
  const examples = [...page.matchAll(/```sql\n(.*?)```/gs)].map(([, statement]) => statement);
  for (const example of examples) expect(await collector.rows(example), example).not.toEqual([]);
  const views = await collector.rows("SELECT name FROM system.tables WHERE database = 'audit' AND engine = 'View'");
  for (const { name } of views) {
    expect(examples.join()).toMatch(new RegExp(`audit\\.${name}\\b`));
    for (const column of await collector.rows(`DESCRIBE ${name}`)) expect(page).toContain(`\`${column.name}\``);
  }
});
