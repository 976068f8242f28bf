import { buildDashboard } from "./dashboard.js";
import { BUCKET, bars, barsBySeries, OUTCOME_COUNTS, stat, table, timeSeries } from "./panels.js";
import { IN_SCOPE, inScope, LISTS, orNone } from "./variables.js";

const EVENTS = `FROM events\n WHERE ${IN_SCOPE}`;
const SUCCESS_RATE = "round(100 * countIf(outcome = 'success') / nullIf(count(), 0), 2)";
const LAG = "(toUnixTimestamp64Milli(received_at) - toUnixTimestamp64Milli(time)) / 1000";

export function overview() {
  return buildDashboard({
    name: "overview",
    description: "What happened, who was busiest, and whether events arrive whole and on time.",
    from: "now-24h",
    panels: [...totals(), ...overTime(), ...rankings(), ...delivery()],
  });
}

function totals() {
  return [
    stat("Events", `SELECT count() AS total ${EVENTS}`),
    stat("Success rate", `SELECT ${SUCCESS_RATE} AS success_rate ${EVENTS}`, "green").unit("percent"),
    stat("Failures", `SELECT countIf(outcome = 'failure') AS failed ${EVENTS}`, "red"),
    stat("Actors", `SELECT uniqExactIf((tenant, actor_id), actor_id != '') AS actors ${EVENTS}`),
  ];
}

function overTime() {
  const busiest = `SELECT service ${EVENTS} GROUP BY service ORDER BY count() DESC, service LIMIT 10`;
  return [
    bars("Events by outcome", `SELECT ${BUCKET}, ${OUTCOME_COUNTS}\n ${EVENTS}\n GROUP BY bucket ORDER BY bucket`),
    barsBySeries(
      "Events by service",
      `SELECT ${BUCKET}, if(service IN (${busiest}), ${orNone("service")}, '(others)') AS series, count() AS total
       ${EVENTS}
       GROUP BY bucket, series ORDER BY bucket, series`,
    ).description("The ten busiest services, and the others together."),
  ];
}

function rankings() {
  return [
    table(
      "Top actions",
      `SELECT action, count() AS total, countIf(outcome = 'failure') AS failed, ${SUCCESS_RATE} AS success_rate
       ${EVENTS}
       GROUP BY action ORDER BY total DESC, action LIMIT 100`,
    ).overrideByName("success_rate", [{ id: "unit", value: "percent" }]),
    table(
      "Top actors",
      `SELECT actor_id AS actor, argMaxIf(actor_name, time, actor_name != '') AS name, tenant,
         count() AS total, countIf(outcome = 'failure') AS failed, max(time) AS last_seen
       ${EVENTS} AND actor_id != ''
       GROUP BY tenant, actor ORDER BY total DESC, actor, tenant LIMIT 100`,
    ),
  ];
}

function delivery() {
  return [
    timeSeries(
      "Ingest lag",
      `SELECT $__timeInterval(received_at) AS bucket, quantile(0.5)(${LAG}) AS median, max(${LAG}) AS longest
       FROM events
       WHERE ${inScope(LISTS, "received_at")}
       GROUP BY bucket ORDER BY bucket`,
    )
      .unit("s")
      .description("From an event's own time to its receipt. A spool that drains after an outage shows here."),
    table(
      "Rejected records",
      `SELECT code, reason, tenant, count() AS total, max(received_at) AS last_seen
       FROM rejected
       WHERE ${inScope(["tenant"], "received_at")}
       GROUP BY code, reason, tenant ORDER BY last_seen DESC LIMIT 100`,
    ).description("Records that could not become events. They have no service or environment to choose by."),
  ];
}
