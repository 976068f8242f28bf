import { QueryBuilder, RuleBuilder } from "@grafana/grafana-foundation-sdk/alerting";
import { TypeThresholdBuilder } from "@grafana/grafana-foundation-sdk/expr";
import { DATA_SOURCE_UID, PLUGIN, sqlTarget } from "./target.js";

const EXPRESSIONS = "__expr__";

/** Each query gives one number a row, and Grafana makes the other columns the labels of that row's alert. */
const RULES = [
  {
    name: "logins-by-address",
    title: "Many failed logins from one address",
    summary: "{{ .Values.A.Value }} failed logins from {{ .Labels.address }} in 10 minutes",
    minutes: 10,
    above: 20,
    sql: `SELECT client_ip AS address, count() AS value FROM access_failure_events
      WHERE $__timeFilter_ms(time) AND failure = 'login' AND client_ip != ''
      GROUP BY address ORDER BY value DESC LIMIT 100`,
  },
  {
    name: "logins-by-actor",
    title: "Many failed logins for one actor",
    summary: "{{ .Values.A.Value }} failed logins for {{ .Labels.actor }} in 10 minutes",
    minutes: 10,
    above: 10,
    sql: `SELECT tenant, actor_id AS actor, count() AS value FROM access_failure_events
      WHERE $__timeFilter_ms(time) AND failure = 'login' AND actor_id != ''
      GROUP BY tenant, actor ORDER BY value DESC LIMIT 100`,
  },
  {
    name: "denials",
    title: "Many denials for one actor",
    summary: "{{ .Labels.actor }} was denied {{ .Values.A.Value }} times in 10 minutes",
    minutes: 10,
    above: 20,
    sql: `SELECT tenant, actor_id AS actor, count() AS value FROM access_failure_events
      WHERE $__timeFilter_ms(time) AND failure = 'denial' AND actor_id != ''
      GROUP BY tenant, actor ORDER BY value DESC LIMIT 100`,
  },
  {
    name: "rejected",
    title: "Records were rejected",
    summary: "{{ .Values.A.Value }} records could not become events ({{ .Labels.code }}). See the view rejected.",
    minutes: 10,
    above: 0,
    sql: "SELECT code, count() AS value FROM rejected WHERE $__timeFilter_ms(received_at) GROUP BY code",
  },
  {
    name: "silence",
    title: "A steady service fell silent",
    summary: "{{ .Labels.service }} has sent no event for {{ .Values.A.Value }} minutes",
    minutes: 24 * 60,
    above: 120,
    // Steady: it had events in most hours of the last day, so not in office hours alone.
    sql: `SELECT service, environment, dateDiff('minute', max(time), $__toTime_ms) AS value FROM events
      WHERE $__timeFilter_ms(time) AND token_id != 'collector'
      GROUP BY service, environment HAVING uniqExact(toStartOfHour(time)) >= 18 ORDER BY value DESC LIMIT 100`,
  },
  {
    name: "verify",
    title: "A verification of the trail failed",
    summary: "A verification failed within the last day. Run otel-audit verify for its findings.",
    severity: "critical",
    minutes: 24 * 60,
    above: 0,
    sql: `SELECT count() AS value FROM events
      WHERE $__timeFilter_ms(time) AND token_id = 'collector' AND action = 'audit.verify' AND outcome = 'failure'`,
  },
];

/** A provisioning file. It names the folder and the group once, where Grafana's HTTP API has them in each rule. */
export function alertRules() {
  const rules = RULES.map((rule) => {
    const { folderUID, orgID, ruleGroup, ...provisioned } = buildRule(rule);
    return provisioned;
  });
  return { apiVersion: 1, groups: [{ orgId: 1, name: "otel-audit", folder: "Audit", interval: "1m", rules }] };
}

function buildRule({ name, title, summary, severity = "warning", minutes, above, sql }) {
  const query = new QueryBuilder("A")
    .datasourceUid(DATA_SOURCE_UID)
    .queryType("table")
    .relativeTimeRange({ from: minutes * 60, to: 0 })
    .model(sqlTarget("table", sql, { type: PLUGIN, uid: DATA_SOURCE_UID }));
  const threshold = new TypeThresholdBuilder()
    .refId("B")
    .datasource({ type: EXPRESSIONS, uid: EXPRESSIONS })
    .expression("A")
    .conditions([{ evaluator: { type: "gt", params: [above] } }]);
  return new RuleBuilder(title)
    .uid(`otel-audit-${name}`)
    .queries([query, new QueryBuilder("B").datasourceUid(EXPRESSIONS).model(threshold)])
    .condition("B")
    .forDuration("0s")
    .noDataState("OK")
    .execErrState("Error")
    .labels({ severity })
    .annotations({ summary })
    .build();
}
