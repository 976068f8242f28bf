import type { TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import type { Application } from "./applications.js";

/** What `settle` finds where all is well. */
export const BALANCED = { missing: 0, twice: 0, storedThoughLost: 0, unexplained: 0, statsOff: [], findings: [] };

/**
 * Compares the applications' books with the table, which it reads behind the product's back, and the product's stats
 * and `verify` with both. It stops the collector.
 */
export async function settle(collector: TestCollector, applications: Application[]) {
  const stats = { all: await collector.stats(), orders: await collector.stats({ action: "order.*" }) };
  const verified = await collector.request("/api/v1/verify", { body: {} });
  await collector.stop();
  const rows = await queryStopped(
    collector.data,
    `SELECT id, action, outcome, actor_id, if(action = 'audit.loss', JSONExtractUInt(details, 'count'), 0) AS losses
      FROM audit.records WHERE kind = 'event' AND (action LIKE 'order.%' OR action = 'audit.loss')`,
  );
  const orders = rows.filter(({ action }) => action !== "audit.loss");
  const stored = new Set(orders.map(({ id }) => id));

  const recorded = new Set(applications.flatMap((application) => application.recorded()));
  const losses = applications.flatMap((application) => application.errors()).filter(({ lost }) => lost > 0);
  // Only a loss that names its event excuses one. A line torn by a kill is reported too, but its `record` never returned.
  const lost = new Set(losses.map(({ eventId }) => eventId).filter(Boolean));
  // A kill between `record` and the entry in the books leaves one event that the books do not know.
  const deaths = sum(applications.map(({ lives }) => lives - 1));

  return {
    recorded: recorded.size,
    stored: stored.size,
    lost: lost.size,
    lossesInTrail: sum(rows.map(({ losses }) => Number(losses))),
    balance: {
      missing: [...recorded].filter((id) => !stored.has(id) && !lost.has(id)).length,
      twice: rows.length - new Set(rows.map(({ id }) => id)).size,
      storedThoughLost: [...lost].filter((id) => stored.has(id)).length,
      unexplained: Math.max(0, [...stored].filter((id) => !recorded.has(id)).length - deaths),
      statsOff: compareStats(stats, orders),
      findings: verified.body.ok ? verified.body.findings : [verified.body],
    },
  };
}

/** Without a filter the counts come from the rollups. */
function compareStats({ all, orders }, rows) {
  const count = (column, value) => rows.filter((row) => row[column] === value).length;
  const valuesOf = (column) => [...new Set(rows.map((row) => row[column]))].filter(Boolean);
  const figures = [
    ["total", orders.total, rows.length],
    ["successful", orders.successful, count("outcome", "success")],
    ["failed", orders.failed, count("outcome", "failure")],
    ["series", sum(orders.series.map(({ total }) => total)), rows.length],
    ...valuesOf("action").map((name) => [
      name,
      all.actions.find(({ action }) => action === name)?.count,
      count("action", name),
    ]),
    ...valuesOf("actor_id").map((name) => [
      name,
      sum(all.actors.filter(({ actor }) => actor === name).map((actor) => actor.count)),
      count("actor_id", name),
    ]),
  ];
  return figures
    .filter(([, given, counted]) => given !== counted)
    .map(([name, given, counted]) => ({ name, given, counted }));
}

function sum(numbers: number[]) {
  return numbers.reduce((total, number) => total + number, 0);
}
