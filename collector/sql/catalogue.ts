import type { Engine } from "../store/engine.js";
import { bind, raw, sql } from "../store/sql.js";
import { quoteString, render, type Token, textAt, tokenize } from "./lexer.js";

/** Each catalogue table as a caller sees it. `views` holds the views of the audit database. */
const CATALOGUE: Record<string, string> = {
  "system.databases": "SELECT DISTINCT database AS name, 'Atomic' AS engine, '' AS comment FROM views",
  "system.tables": `SELECT database, name, name AS table, engine, engine_full, is_temporary, partition_key,
    sorting_key, primary_key, comment, create_table_query FROM views`,
  "system.columns": `SELECT database, table, name, type, position, default_kind, default_expression, comment,
    is_in_partition_key, is_in_sorting_key, is_in_primary_key
    FROM system.columns WHERE (database, table) IN (SELECT database, name FROM views)`,
  "information_schema.tables": `SELECT database AS table_catalog, database AS table_schema, name AS table_name,
    'VIEW' AS table_type FROM views`,
  "information_schema.columns": `SELECT database AS table_catalog, database AS table_schema, table AS table_name,
    name AS column_name, position AS ordinal_position, type AS data_type
    FROM system.columns WHERE (database, table) IN (SELECT database, name FROM views)`,
};

const SHOW_LIST = /^SHOW (DATABASES|TABLES)(?: FROM (\w+))?(?: ((?:NOT )?I?LIKE .*?)| WHERE (.*?))??( LIMIT \d+)?$/s;
const ABOUT_TABLE = /^(EXISTS|SHOW CREATE) (?:TABLE|VIEW) (?:(\w+)\.)?(\w+)$/;

/** Writes SHOW and EXISTS as a SELECT from the catalogue, and leaves any other statement as it is. */
export function showAsSelect(tokens: Token[]): Token[] {
  const text = render(tokens);
  const inDatabase = (name?: string): string => `database = ${name ? quoteString(name) : "currentDatabase()"}`;

  const [, list, from, like, where, limit = ""] = SHOW_LIST.exec(text) ?? [];
  if (list) {
    const conditions = [list === "TABLES" ? inDatabase(from) : "1", like ? `name ${like}` : `(${where ?? "1"})`];
    return tokenize(
      `SELECT name FROM system.${list.toLowerCase()} WHERE ${conditions.join(" AND ")} ORDER BY name${limit}`,
    );
  }

  const [, question, database, table = ""] = ABOUT_TABLE.exec(text) ?? [];
  if (!question) return tokens;
  const answer = question === "EXISTS" ? "toUInt8(count()) AS result" : "create_table_query AS statement";
  return tokenize(`SELECT ${answer} FROM system.tables WHERE ${inDatabase(database)} AND name = ${quoteString(table)}`);
}

/**
 * Puts the rows that a caller may see in the place of each catalogue table. The real ones also hold the server's paths
 * and the hidden tables, so the guard refuses any mention of them that is left.
 */
export async function inlineCatalogue(tokens: Token[], engine: Engine): Promise<Token[]> {
  const inlined = new Map<string, string>();
  const result: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] as Token;
    const name = textAt(tokens, index, 3).toLowerCase();
    if (!Object.hasOwn(CATALOGUE, name) || !["FROM", "JOIN", "TABLE"].includes(textAt(tokens, index - 1))) {
      result.push(token);
      continue;
    }
    if (!inlined.has(name)) inlined.set(name, await readAsValues(engine, CATALOGUE[name] as string));
    index += 2;
    const alias = textAt(tokens, index + 1) === "AS" ? "" : ` AS ${textAt(tokens, index)}`;
    result.push({ gap: token.gap, text: inlined.get(name) + alias });
  }
  return result;
}

async function readAsValues(engine: Engine, select: string): Promise<string> {
  const rows = await engine.rows<Record<string, string | number>>(sql`
    WITH views AS (SELECT * FROM system.tables WHERE database = ${bind(engine.database)} AND engine = 'View')
    ${raw(select)}`);
  const structure = Object.entries(rows[0] ?? {}).map(
    ([column, value]) => `${column} ${typeof value === "number" ? "UInt64" : "String"}`,
  );
  const literal = (value: string | number): string => (typeof value === "number" ? String(value) : quoteString(value));
  const tuples = rows.map((row) => `(${Object.values(row).map(literal).join(", ")})`);
  return `values(${quoteString(structure.join(", "))}, ${tuples.join(", ")})`;
}
