import {
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  TextBoxVariableBuilder,
  VariableRefresh,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { CHOSEN_DATA_SOURCE, DATA_SOURCE_UID, PLUGIN, reference, unindent } from "./target.js";

/** The columns that every dashboard has a list for. Each list is narrowed by those before it. */
export const LISTS = ["tenant", "service", "environment"];

/** The time range and the choices in every list, as a condition on events. */
export const IN_SCOPE = inScope(LISTS);

export function inScope(lists, timeColumn = "time") {
  return [`$__timeFilter_ms(${timeColumn})`, ...lists.map(isChosen)].join("\n AND ");
}

export function scopeVariables() {
  const dataSource = new DatasourceVariableBuilder("datasource")
    .label("Data source")
    .type(PLUGIN)
    .current({ text: DATA_SOURCE_UID, value: DATA_SOURCE_UID });
  return [dataSource, ...LISTS.map((column, index) => listVariable(column, LISTS.slice(0, index)))];
}

export function textVariable(name, label) {
  return new TextBoxVariableBuilder(name).label(label).defaultValue("").current({ text: "", value: "" });
}

/** A text box that is left empty matches everything. */
export function equalsTyped(column, variable) {
  return `(${textOf(variable)} = '' OR ${column} = ${textOf(variable)})`;
}

export function orNone(column) {
  return `if(${column} = '', '(none)', ${column})`;
}

/** An option's value is URL-encoded, so it holds no comma or brace, and is never `*` or `(none)` by chance. */
function listVariable(column, earlier) {
  const sql = unindent(`
    SELECT ${orNone(`encodeURLComponent(${column})`)} AS value, ${orNone(column)} AS text
    FROM events
    WHERE ${inScope(earlier)}
    GROUP BY ${column} ORDER BY ${column} LIMIT 1000`);
  return new QueryVariableBuilder(column)
    .label(column[0].toUpperCase() + column.slice(1))
    .datasource(CHOSEN_DATA_SOURCE)
    .query(sql)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .multi(true)
    .includeAll(true)
    .allValue("*")
    .current({ text: ["All"], value: ["$__all"] });
}

/** Grafana writes the choices of a list as `{a,b}`. */
function isChosen(column) {
  const choices = `splitByChar(',', replaceRegexpAll(${textOf(column)}, '[{}]|[(]none[)]', ''))`;
  return `(${textOf(column)} = '*' OR encodeURLComponent(${column}) IN ${choices})`;
}

/**
 * A variable's value as an SQL string. Values are other people's text, and Grafana's `singlequote` and `sqlstring`
 * leave a backslash as it is, which can end the string. Percent-encoding leaves no quote, backslash or macro.
 */
function textOf(variable) {
  return `decodeURLComponent('${reference(`${variable}:percentencode`)}')`;
}
