import { EMPTY_CONTENT } from "../store/row.js";
import { bind, join, raw, type Sql, sql } from "../store/sql.js";
import type { Pattern } from "./expression.js";

export const JSON_COLUMNS = ["details", "attributes", "changes", "resource"];

/** Whether a value is the pattern, whole and in the same case. */
export function matches(value: Sql, pattern: Pattern): Sql {
  if (pattern.length === 1) return sql`${value} = ${bind(pattern.join(""))}`;
  return sql`${value} LIKE ${bind(toLike(pattern))}`;
}

/** Whether the pattern occurs anywhere in what the sender said, in any case. */
export function occursInText(pattern: Pattern): Sql {
  const plain = bind(toLike(["", ...pattern, ""]));
  const escaped = bind(toLike(["", ...pattern.map(escapeAsJson), ""]));
  const tests = Object.entries(EMPTY_CONTENT).map(([column, empty]) => {
    const value = Array.isArray(empty) ? sql`arrayStringConcat(${raw(column)}, '\n')` : raw(column);
    return sql`${value} ILIKE ${JSON_COLUMNS.includes(column) ? escaped : plain}`;
  });
  return sql`(${join(tests, " OR ")})`;
}

export function isPerson(pattern: Pattern): Sql {
  const tests = ["actor_id", "actor_email", "target_id", "target_name"].map((column) => matches(raw(column), pattern));
  return sql`(${join(tests, " OR ")})`;
}

/**
 * Whether any value at a path into a JSON column passes a test. Arrays on the way stand for each of their items.
 * The test is given a string's content, and any other value's JSON.
 */
export function anyAtPath(column: string, path: string[], test: (value: Sql) => Sql): Sql {
  const spread = (json: Sql): Sql => sql`if(startsWith(${json}, '['), JSONExtractArrayRaw(${json}), [${json}])`;
  const step = sql`arrayFlatten(arrayMap(parent -> ${spread(sql`JSONExtractRaw(parent, key)`)}, parents))`;
  const found = sql`arrayFold((parents, key) -> ${step}, keys, ${spread(sql`toString(${raw(column)})`)})`;
  const passes = sql`json != '' AND ${test(sql`if(startsWith(json, '"'), JSONExtractString(json), json)`)}`;
  const readings = readingsOf(path).map((keys) => bind(keys, "Array(String)"));
  // Looking for the last key as text is cheap, and spares most rows the parsing.
  return sql`(position(${raw(column)}, ${bind(escapeAsJson(path.at(-1) ?? ""))}) > 0
    AND arrayExists(keys -> arrayExists(json -> ${passes}, ${found}), [${join(readings, ", ")}]))`;
}

/** A key may itself hold dots, as OpenTelemetry's do. It is looked for at the start of the path and at its end. */
function readingsOf(path: string[]): string[][] {
  const dotted = path
    .slice(1)
    .flatMap((_, index) => [
      [path.slice(0, index + 2).join("."), ...path.slice(index + 2)],
      ...(index > 0 ? [[...path.slice(0, index), path.slice(index).join(".")]] : []),
    ]);
  return [path, ...dotted];
}

function toLike(pattern: Pattern): string {
  return pattern.map((piece) => piece.replace(/[\\%_]/g, "\\$&")).join("%");
}

function escapeAsJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}
