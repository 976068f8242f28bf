import { buildDashboard } from "./dashboard.js";
import { BUCKET, bars, stat, table } from "./panels.js";
import { IN_SCOPE, inScope } from "./variables.js";

const FAILURES = `FROM access_failure_events\n WHERE ${IN_SCOPE}`;
const FAILURE_COUNTS = "countIf(failure = 'login') AS logins, countIf(failure = 'denial') AS denials";

/** Any sender can call its service otel-audit, but only the collector writes under this token id. */
const OWN_EVENTS = `FROM events\n WHERE ${inScope([])} AND token_id = 'collector'`;
const IS_READ = "action IN ('audit.search', 'audit.sql', 'audit.stream', 'audit.export')";
const WHOLE_TRAIL = "The collector's own events. The lists of tenants, services and environments do not narrow them.";

const SENSITIVE = "role|permission|privilege|grant|policy|admin|impersonat|password|mfa|secret|token|key|export|delete";

export function security() {
  return buildDashboard({
    name: "security",
    description: "Failed logins, denials, sensitive actions, and who touched the trail itself.",
    from: "now-24h",
    panels: [...totals(), ...failures(), ...worthALook(), ...trail()],
  });
}

function totals() {
  return [
    stat("Failed logins", `SELECT countIf(failure = 'login') AS logins ${FAILURES}`, "red"),
    stat("Denials", `SELECT countIf(failure = 'denial') AS denials ${FAILURES}`, "orange"),
    stat("Actors refused", `SELECT uniqExactIf((tenant, actor_id), actor_id != '') AS actors ${FAILURES}`),
    stat("Addresses refused", `SELECT uniqExactIf(client_ip, client_ip != '') AS addresses ${FAILURES}`),
  ];
}

function failures() {
  return [
    bars(
      "Failed logins and denials",
      `SELECT ${BUCKET}, ${FAILURE_COUNTS}
       ${FAILURES}
       GROUP BY bucket ORDER BY bucket`,
    ).span(24),
    table(
      "Refusals by actor",
      `SELECT actor_id AS actor, tenant, ${FAILURE_COUNTS},
         uniqExactIf(client_ip, client_ip != '') AS addresses, max(time) AS last_seen
       ${FAILURES} AND actor_id != ''
       GROUP BY tenant, actor ORDER BY count() DESC, actor, tenant LIMIT 100`,
    ),
    table(
      "Refusals by address",
      `SELECT client_ip AS address, ${FAILURE_COUNTS},
         uniqExactIf((tenant, actor_id), actor_id != '') AS actors, max(time) AS last_seen
       ${FAILURES} AND client_ip != ''
       GROUP BY address ORDER BY count() DESC, address LIMIT 100`,
    ).description("Many actors from one address suggest that someone is trying a list of passwords."),
  ];
}

function worthALook() {
  return [
    table(
      "Sensitive actions",
      `SELECT time, action, outcome, actor_id AS actor, target_type, target_id AS target, tenant, client_ip AS address
       FROM events
       WHERE ${IN_SCOPE}
       AND token_id != 'collector' AND match(action, '(?i)${SENSITIVE}')
       ORDER BY time DESC LIMIT 200`,
    )
      .span(24)
      .description(`The latest 200 whose action holds one of these: ${SENSITIVE.replaceAll("|", ", ")}.`),
  ];
}

function trail() {
  return [
    table(
      "Who read the trail",
      `SELECT actor_id AS actor, argMax(actor_name, time) AS name, action,
         sum(greatest(JSONExtractUInt(details, 'count'), 1)) AS reads, max(time) AS last_seen
       ${OWN_EVENTS} AND ${IS_READ}
       GROUP BY actor, action ORDER BY last_seen DESC LIMIT 100`,
    ).description(WHOLE_TRAIL),
    table(
      "Administration of the trail",
      `SELECT time, action, outcome, actor_id AS actor, summary, details
       ${OWN_EVENTS} AND NOT (${IS_READ}) AND action != 'auth.reject'
       ORDER BY time DESC LIMIT 200`,
    ).description(WHOLE_TRAIL),
  ];
}
