import * as common from "@grafana/grafana-foundation-sdk/common";
import { FieldColorBuilder, FieldColorModeId } from "@grafana/grafana-foundation-sdk/dashboard";
import { PanelBuilder as LogsBuilder } from "@grafana/grafana-foundation-sdk/logs";
import { PanelBuilder as StatBuilder } from "@grafana/grafana-foundation-sdk/stat";
import { PanelBuilder as TableBuilder } from "@grafana/grafana-foundation-sdk/table";
import { PanelBuilder as TimeSeriesBuilder } from "@grafana/grafana-foundation-sdk/timeseries";
import { CHOSEN_DATA_SOURCE, reference, sqlTarget } from "./target.js";
import { LISTS } from "./variables.js";

const SERIES_COLORS = { successful: "green", failed: "red", unknown: "yellow", logins: "red", denials: "orange" };

/** The start of a chart's SELECT. The alias is not `time`, which would hide that column from WHERE. */
export const BUCKET = "$__timeInterval(time) AS bucket";

export const OUTCOME_COUNTS = `countIf(outcome = 'success') AS successful, countIf(outcome = 'failure') AS failed,
  countIf(outcome = 'unknown') AS unknown`;

/** One number. */
export function stat(title, sql, color = "text") {
  return panel(new StatBuilder(), title, sqlTarget("table", sql))
    .height(4)
    .span(6)
    .unit("locale")
    .graphMode(common.BigValueGraphMode.None)
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.Fixed).fixedColor(color))
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]));
}

/** Stacked bars, a series for each numeric column. */
export function bars(title, sql) {
  const chart = timeSeries(title, sql)
    .drawStyle(common.GraphDrawStyle.Bars)
    .fillOpacity(80)
    .decimals(0)
    .stacking(new common.StackingConfigBuilder().mode(common.StackingMode.Normal));
  for (const [name, fixedColor] of Object.entries(SERIES_COLORS)) {
    if (hasColumn(sql, name)) chart.overrideByName(name, [{ id: "color", value: { mode: "fixed", fixedColor } }]);
  }
  return chart;
}

/** Stacked bars, a series for each value of the column `series`. */
export function barsBySeries(title, sql) {
  return bars(title, sql).displayName(reference("__field.labels.series"));
}

export function timeSeries(title, sql) {
  return panel(new TimeSeriesBuilder(), title, sqlTarget("timeseries", sql))
    .maxDataPoints(120)
    .legend(new common.VizLegendOptionsBuilder().showLegend(true).placement(common.LegendPlacement.Bottom))
    .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi));
}

/** The columns `actor`, `target` and `address` link to the investigation. */
export function table(title, sql) {
  const builder = panel(new TableBuilder(), title, sqlTarget("table", sql));
  for (const name of ["actor", "target", "address"]) {
    if (hasColumn(sql, name)) builder.overrideByName(name, [{ id: "links", value: [investigationLink(name)] }]);
  }
  return builder;
}

export function logs(title, sql) {
  return panel(new LogsBuilder(), title, sqlTarget("logs", sql))
    .span(24)
    .height(14)
    .showTime(true)
    .wrapLogMessage(true)
    .enableLogDetails(true)
    .sortOrder(common.LogsSortOrder.Descending)
    .dedupStrategy(common.LogsDedupStrategy.None);
}

function panel(builder, title, target) {
  return builder.title(title).datasource(CHOSEN_DATA_SOURCE).withTarget(target).span(12).height(9);
}

function investigationLink(variable) {
  const parameters = [
    `var-${variable}=${reference("__value.raw:percentencode")}`,
    reference("__url_time_range"),
    ...["datasource", ...LISTS].map((name) => reference(`${name}:queryparam`)),
  ];
  return { title: `Investigate this ${variable}`, url: `/d/otel-audit-investigation?${parameters.join("&")}` };
}

function hasColumn(sql, name) {
  return new RegExp(`\\bAS ${name}\\b`).test(sql);
}
