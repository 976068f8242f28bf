export interface View {
  /** Milliseconds since 1970. */
  from: number;
  to: number;
  intervalSeconds?: number;
  /** The dashboard's `templating.list`. */
  variables?: { name: string; allValue?: string; includeAll?: boolean }[];
  /** What the reader chose or typed. A list that is left out is All, and a text box is empty. */
  choices?: Record<string, string | string[]>;
}

/**
 * The SQL that reaches ClickHouse. Grafana fills in variables in the browser, and the plugin's backend then expands
 * macros, also any that a variable's value brought in. Whatever is not modelled here throws.
 */
export function expand(rawSql: string, view: View) {
  return expandMacros(fillVariables(rawSql, view), view);
}

function fillVariables(sql: string, { variables = [], choices = {} }: View) {
  return sql.replace(/\$\{(\w+)(?::(\w+))?\}|\$(?!__)\w+/g, (match, name, format) => {
    const variable = variables.find((candidate) => candidate.name === name);
    if (!variable || format !== "percentencode") throw new Error(`Not a percent-encoded variable: ${match}`);
    const value = choices[name] ?? (variable.includeAll ? variable.allValue : "");
    const text = Array.isArray(value) ? `{${value.join(",")}}` : value;
    return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  });
}

function expandMacros(sql: string, { from, to, intervalSeconds = 60 }: View) {
  const at = (millis: number) => `fromUnixTimestamp64Milli(${millis})`;
  const macros = {
    toTime_ms: () => at(to),
    // The plugin puts no brackets around this.
    timeFilter_ms: (column) => `${column} >= ${at(from)} AND ${column} <= ${at(to)}`,
    timeInterval: (column) => `toStartOfInterval(toDateTime(${column}), INTERVAL ${intervalSeconds} second)`,
  };
  return sql.replace(/\$__(\w+)(?:\((\w+)\))?/g, (match, name, column) => {
    if (!Object.hasOwn(macros, name)) throw new Error(`Unknown macro: ${match}`);
    return macros[name](column);
  });
}
