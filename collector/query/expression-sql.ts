import { closest } from "fastest-levenshtein";
import { OUTCOMES } from "../../sdk/src/event.js";
import { EMPTY_CONTENT } from "../store/row.js";
import { bind, bindTime, join, raw, type Sql, sql } from "../store/sql.js";
import { type Expression, type Field, FilterError, type Term } from "./expression.js";
import { anyAtPath, isPerson, JSON_COLUMNS, matches, occursInText } from "./matching.js";
import { EXPECTED_MOMENT, parseMoment } from "./moment.js";

const MAX_PATH_KEYS = 10;
const TIME_COLUMNS = ["time", "received_at"];

/** A field may be spelt as in the event (`actor.id`), the view (`actor_id`) or the parameters (`actor`). */
const COLUMN_BY_NAME = new Map([
  ...[...Object.keys(EMPTY_CONTENT), ...TIME_COLUMNS, "token_id"].map((column) => [fold(column), column] as const),
  ["actor", "actor_id"],
  ["target", "target_id"],
  ["ip", "client_ip"],
]);

export function expressionToSql(expression: Expression): Sql {
  if (expression.type === "term") return termToSql(expression);
  if (expression.type === "not") return sql`(NOT (${expressionToSql(expression.operand)}))`;
  return sql`(${join(expression.operands.map(expressionToSql), expression.type === "and" ? " AND " : " OR ")})`;
}

function termToSql(term: Term): Sql {
  const { field, pattern, comparison, position } = term;
  if (!field) return occursInText(pattern);
  const [root = "", ...path] = field.name.split(".");
  if (JSON_COLUMNS.includes(root)) return pathToSql(root, path, term);

  const column = field.name === "person" ? undefined : columnOf(field);
  if (column && TIME_COLUMNS.includes(column)) return timeToSql(column, term);
  if (comparison) throw new FilterError(`${comparison} compares times, and numbers within JSON`, position);
  if (!column) return isPerson(pattern);
  if (column === "actor_roles") return sql`arrayExists(role -> ${matches(sql`role`, pattern)}, actor_roles)`;
  if (asksForAnyValue(term)) return sql`${raw(column)} != ''`;
  if (column === "outcome" && pattern.length === 1 && !OUTCOMES.some((outcome) => outcome === pattern[0])) {
    throw new FilterError(`an outcome is one of ${OUTCOMES.join(", ")}`, position);
  }
  return matches(raw(column), column === "trace_id" ? pattern.map((piece) => piece.toLowerCase()) : pattern);
}

function columnOf({ name, position }: Field): string {
  const column = COLUMN_BY_NAME.get(fold(name));
  if (column) return column;
  const nearest = closest(name, [...COLUMN_BY_NAME.values(), "actor", "target", "ip", "person"]);
  throw new FilterError(
    `there is no field ${JSON.stringify(name)} (the nearest is ${nearest}; put text that holds a colon in quotes)`,
    position,
  );
}

function pathToSql(column: string, path: string[], term: Term): Sql {
  const { pattern, comparison, position, field } = term;
  if (path.length > MAX_PATH_KEYS || path.includes("")) {
    throw new FilterError(`a path is up to ${MAX_PATH_KEYS} keys with dots between them`, field?.position ?? 0);
  }
  if (asksForAnyValue(term)) return anyAtPath(column, path, () => sql`json != 'null'`);
  if (!comparison) return anyAtPath(column, path, (value) => matches(value, pattern));

  const number = pattern.join("*");
  if (!/^-?\d+(\.\d+)?$/.test(number)) throw new FilterError(`expected a number after ${comparison}`, position);
  const bound = sql`${raw(comparison)} ${bind(number, "Float64")}`;
  return anyAtPath(column, path, (value) => sql`ifNull(toFloat64OrNull(${value}) ${bound}, false)`);
}

function timeToSql(column: string, { pattern, comparison, position }: Term): Sql {
  if (!comparison) throw new FilterError("a time needs >, >=, < or <=, as in time:>=2026-01-31", position);
  const time = parseMoment(pattern.join("*"));
  if (!time) throw new FilterError(`expected ${EXPECTED_MOMENT}`, position);
  return sql`${raw(column)} ${raw(comparison)} ${bindTime(time)}`;
}

/** `field:*` */
function asksForAnyValue({ pattern, comparison }: Term): boolean {
  return !comparison && pattern.length > 1 && pattern.every((piece) => piece === "");
}

function fold(name: string): string {
  return name.toLowerCase().replace(/[._]/g, "");
}
