import { buildDashboard } from "./dashboard.js";
import { BUCKET, bars, logs, OUTCOME_COUNTS, stat, table } from "./panels.js";
import { equalsTyped, IN_SCOPE, textVariable } from "./variables.js";

const EVENTS = `FROM events
  WHERE ${IN_SCOPE}
  AND ${equalsTyped("actor_id", "actor")}
  AND ${equalsTyped("target_id", "target")}
  AND ${equalsTyped("client_ip", "address")}`;

const SEEN = "count() AS total, min(time) AS first_seen, max(time) AS last_seen";

/** The columns that a log line shows when it is opened. */
const LABELS = [
  ...["id", "action", "outcome", "actor_id", "actor_name", "actor_email", "target_type", "target_id", "target_name"],
  ...["tenant", "service", "environment", "client_ip", "client_user_agent", "session_id", "request_id", "trace_id"],
  ...["error_type", "error_message", "changes", "details", "attributes"],
];

export function investigation() {
  return buildDashboard({
    name: "investigation",
    description: "Everything that one actor did, or that was done to one target or from one address.",
    from: "now-7d",
    variables: [
      textVariable("actor", "Actor id"),
      textVariable("target", "Target id"),
      textVariable("address", "Address"),
    ],
    panels: [...totals(), ...timeline(), ...breakdowns()],
  });
}

function totals() {
  return [
    stat("Events", `SELECT count() AS total ${EVENTS}`),
    stat("Failures", `SELECT countIf(outcome = 'failure') AS failed ${EVENTS}`, "red"),
    stat("First seen", `SELECT toUnixTimestamp64Milli(minOrNull(time)) AS first_seen ${EVENTS}`).unit("dateTimeAsIso"),
    stat("Last seen", `SELECT toUnixTimestamp64Milli(maxOrNull(time)) AS last_seen ${EVENTS}`).unit("dateTimeAsIso"),
  ];
}

function timeline() {
  const labels = LABELS.map((column) => `'${column}', toString(${column})`).join(", ");
  const words = "[actor_id, action, target_type, target_id, outcome, summary, error_message]";
  return [
    bars("Activity", `SELECT ${BUCKET}, ${OUTCOME_COUNTS}\n ${EVENTS}\n GROUP BY bucket ORDER BY bucket`)
      .span(24)
      .height(6),
    logs(
      "Trail",
      `SELECT time AS timestamp,
         arrayStringConcat(arrayFilter(word -> word != '', ${words}), ' ') AS body,
         multiIf(outcome = 'failure', 'error', outcome = 'success', 'info', 'unknown') AS level,
         mapFilter((name, value) -> value != '', map(${labels})) AS labels
       ${EVENTS}
       ORDER BY time DESC LIMIT 1000`,
    ).description("The latest 1,000 events. Open a line for its fields."),
  ];
}

function breakdowns() {
  return [
    table(
      "Actors",
      `SELECT actor_id AS actor, argMaxIf(actor_name, time, actor_name != '') AS name, tenant, ${SEEN}
       ${EVENTS} AND actor_id != ''
       GROUP BY tenant, actor ORDER BY total DESC, actor, tenant LIMIT 100`,
    ),
    table(
      "Targets",
      `SELECT target_id AS target, target_type, tenant, ${SEEN}
       ${EVENTS} AND target_id != ''
       GROUP BY tenant, target_type, target ORDER BY total DESC, target, tenant LIMIT 100`,
    ),
    table(
      "Addresses",
      `SELECT client_ip AS address, argMax(client_user_agent, time) AS user_agent, ${SEEN}
       ${EVENTS} AND client_ip != ''
       GROUP BY address ORDER BY total DESC, address LIMIT 100`,
    ),
    table(
      "Changes",
      `SELECT time, actor_id AS actor, action, target_id AS target,
         JSONExtractRaw(changes, 'before') AS before, JSONExtractRaw(changes, 'after') AS after
       ${EVENTS} AND changes != ''
       ORDER BY time DESC LIMIT 200`,
    ),
  ];
}
