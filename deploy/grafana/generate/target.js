export const PLUGIN = "grafana-clickhouse-datasource";
export const DATA_SOURCE_UID = "otel-audit";

/** The data source that a dashboard's reader has chosen. */
export const CHOSEN_DATA_SOURCE = { type: PLUGIN, uid: reference("datasource") };

/** The plugin's number for each shape of result. */
const FORMATS = { timeseries: 0, table: 1, logs: 2 };

/** A query for the ClickHouse plugin, in the form of a builder. The Foundation SDK has none for this plugin. */
export function sqlTarget(queryType, sql, datasource = CHOSEN_DATA_SOURCE) {
  const target = {
    refId: "A",
    datasource,
    editorType: "sql",
    queryType,
    format: FORMATS[queryType],
    rawSql: unindent(sql),
  };
  return { build: () => target };
}

/** Where Grafana puts a variable's value, as in `reference("tenant:queryparam")`. */
export function reference(variable) {
  return `\${${variable}}`;
}

export function unindent(sql) {
  return sql.trim().replace(/\n\s+/g, "\n");
}
