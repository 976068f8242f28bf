import { isUtf8 } from "node:buffer";
import { type Engine, QueryError, type Settings } from "../store/engine.js";
import { bind, type Query, sql } from "../store/sql.js";
import { inlineCatalogue, showAsSelect } from "./catalogue.js";
import { type Clauses, takeClauses } from "./clauses.js";
import { SqlError } from "./errors.js";
import type { Functions } from "./functions.js";
import { assertAllowed } from "./guard.js";
import { render, type Token, tokenize } from "./lexer.js";
import { bindParameters } from "./parameters.js";
import { Tables } from "./tables.js";
import { parseTree, TREE_SYNTAX } from "./tree.js";

export interface CheckedStatement extends Omit<Clauses, "body"> {
  /** Exactly the text and the parameters whose tree was checked. */
  query: Query;
}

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
  const { body, ...clauses } = takeClauses(tokenize(await normalize(text, engine)));
  const bound = bindParameters(body, parameters);
  const tokens = showAsSelect(bound.tokens);
  assertSafeToExplain(tokens);
  const query = { text: render(await inlineCatalogue(tokens, engine)), params: bound.params };

  const explain = { ...query, text: `EXPLAIN AST ${query.text}` };
  const dump = await engine.bytes(explain, "TabSeparatedRaw", { settings: CHECK_SETTINGS });
  assertAllowed(parseTree(Buffer.from(dump).toString()), { tables: await Tables.load(engine), functions });
  return { query, ...clauses };
}

/** Has ClickHouse parse the text as a value, where nothing of it can run, and write back the one statement in it. */
async function normalize(text: string, engine: Engine): Promise<string> {
  try {
    const query = sql`SELECT formatQuerySingleLine(${bind(text)})`;
    const bytes = Buffer.from(await engine.bytes(query, "RawBLOB", { settings: CHECK_SETTINGS }));
    return bytes.toString("latin1").replace(/[\x80-\xff]+/g, decodeOrEscape);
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
