import { isUtf8 } from "node:buffer";
import { type Engine, QueryError, type Settings } from "../store/engine.js";
import { bind, type Query, sql } from "../store/sql.js";
import { inlineCatalogue, showAsSelect } from "./catalogue.js";
import { takeClauses } from "./clauses.js";
import { renameCommonTables } from "./common-tables.js";
import { SqlError } from "./errors.js";
import type { Functions } from "./functions.js";
import { type Allowed, assertAllowed, checkTable } from "./guard.js";
import { quoteString, render, type Token, tokenize } from "./lexer.js";
import { type Bound, bindParameters } from "./parameters.js";
import { Tables } from "./tables.js";
import { parseTree, TREE_SYNTAX } from "./tree.js";

export interface CheckedStatement {
  /** Exactly the text and the parameters whose tree was checked. */
  query: Query;
  format?: string;
  /** What its SETTINGS clause asks for, not yet checked. */
  wishes: Record<string, string>;
  /** The settings that hold SQL, checked like the statement. */
  settings: Settings;
}

const MAX_TABLE_FILTERS = 10;
const FIRST_WORDS = ["SELECT", "WITH", "(", "DESCRIBE", "EXPLAIN"];
const READS_ONLY =
  "/sql runs SELECT, DESCRIBE, EXPLAIN, EXISTS, SHOW DATABASES, SHOW TABLES and SHOW CREATE TABLE only.";

/** For the steps of the check. No setting of the caller's reaches them. */
const CHECK_SETTINGS: Settings = {
  readonly: 1,
  max_execution_time: 5,
  max_memory_usage: 256 * 2 ** 20,
  max_result_bytes: 8 * 2 ** 20,
};

/**
 * Turns a caller's text into a statement that only reads what is allowed, or throws. `readonly` cannot do that: it
 * lets `file()` and INTO OUTFILE through.
 */
export async function checkStatement(
  text: string,
  parameters: Record<string, string>,
  engine: Engine,
  functions: Functions,
): Promise<CheckedStatement> {
  const { body, format, settings: wishes, tableFilters } = takeClauses(await normalize(text, engine));
  const allowed = { tables: await Tables.load(engine), functions };
  const bound = bindParameters(body, parameters);
  // A name that came as a parameter is then written like any other.
  const hasNames = body.some((token) => token.text === "Identifier");
  const tokens = showAsSelect(hasNames ? await normalize(render(bound.tokens), engine) : bound.tokens);
  const query = await check({ ...bound, tokens: renameCommonTables(tokens, allowed.tables) }, engine, allowed);
  return { query, format, wishes, settings: await checkTableFilters(tableFilters, engine, allowed) };
}

async function check({ tokens, params }: Bound, engine: Engine, allowed: Allowed): Promise<Query> {
  assertSafeToExplain(tokens);
  const text = render(await inlineCatalogue(tokens, engine));
  const explain = { text: `EXPLAIN AST ${text}`, params };
  const dump = await engine.bytes(explain, "TabSeparatedRaw", { settings: CHECK_SETTINGS });
  assertAllowed(parseTree(Buffer.from(dump).toString()), allowed);
  return { text, params };
}

async function checkTableFilters(filters: Map<string, string>, engine: Engine, allowed: Allowed): Promise<Settings> {
  if (filters.size > MAX_TABLE_FILTERS) {
    throw new SqlError("BAD_ARGUMENTS", `additional_table_filters may name ${MAX_TABLE_FILTERS} tables on /sql.`);
  }
  const entries: string[] = [];
  for (const [table, condition] of filters) {
    checkTable(table, allowed.tables);
    const select = bindParameters(await normalize(`SELECT ${condition}`, engine), {});
    const { text } = await check(select, engine, allowed);
    entries.push(`${quoteString(table)}:${quoteString(text.slice("SELECT ".length))}`);
  }
  return entries.length > 0 ? { additional_table_filters: `{${entries.join(",")}}` } : {};
}

/** Has ClickHouse parse the text as a value, where nothing of it can run, and write back the one statement in it. */
async function normalize(text: string, engine: Engine): Promise<Token[]> {
  try {
    const query = sql`SELECT formatQuerySingleLine(${bind(text)})`;
    const bytes = Buffer.from(await engine.bytes(query, "RawBLOB", { settings: CHECK_SETTINGS }));
    return tokenize(bytes.toString("latin1").replace(/[\x80-\xff]+/g, decodeOrEscape));
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new QueryError(error.message.replace(/: In scope SELECT formatQuerySingleLine\(.*'\)\./s, ""), error.code);
  }
}

/** A string such as '\xff' comes back from the formatter as that byte, which is no text. */
function decodeOrEscape(latin1: string): string {
  const bytes = Buffer.from(latin1, "latin1");
  return isUtf8(bytes) ? bytes.toString() : bytes.toString("hex").replace(/../g, "\\x$&");
}

/** `EXPLAIN AST` itself obeys INTO OUTFILE, and its output can be trusted only as far as the names in it. */
function assertSafeToExplain(tokens: Token[]): void {
  if (!FIRST_WORDS.includes(tokens[0]?.text ?? "")) throw new SqlError("READONLY", READS_ONLY);
  for (const { text } of tokens) {
    if (text === "OUTFILE" || text === "SETTINGS") {
      throw new SqlError("READONLY", `${text} is not allowed on /sql. The result comes in the answer.`);
    }
    if (text.startsWith("`") && TREE_SYNTAX.test(text)) {
      throw new SqlError("BAD_ARGUMENTS", `The name ${text} is not allowed on /sql. Choose a plainer one.`);
    }
  }
}
