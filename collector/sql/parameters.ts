import { SqlError } from "./errors.js";
import { quoteName, quoteString, render, type Token, textAt, tokenize, unescapeText } from "./lexer.js";

export interface Bound {
  tokens: Token[];
  params: Record<string, string>;
}

/**
 * Pairs each `{name:Type}` with its value. `parameters` are as ClickHouse's clients send them: in the TabSeparated form
 * of their type.
 */
export function bindParameters(statement: Token[], parameters: Record<string, string>): Bound {
  const tokens: Token[] = [];
  const params: Record<string, string> = {};
  const bind = (value: string, type: string): string => {
    const name = `p${tokens.length}`;
    params[name] = value;
    return `{${name}:${type}}`;
  };

  for (let index = 0; index < statement.length; index++) {
    const token = statement[index] as Token;
    if (token.text !== "{") {
      tokens.push(token);
      continue;
    }
    const name = textAt(statement, index + 1);
    const value = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
    if (value === undefined) {
      throw new SqlError("UNKNOWN_QUERY_PARAMETER", `The parameter ${name} has no value. Send param_${name}.`);
    }
    const typeStart = index + 3;
    while (index < statement.length && statement[index]?.text !== "}") index++;
    const type = render(statement.slice(typeStart, index)).trim();
    tokens.push(...tokenize(token.gap + placeholder(value, type, bind)));
  }
  return { tokens, params };
}

function placeholder(value: string, type: string, bind: (value: string, type: string) => string): string {
  // Written out, so that a name is checked in the same way wherever it came from.
  if (type === "Identifier") return quoteName(value);
  if (value === "\\N" && type.includes("Nullable(")) return `CAST(NULL, ${quoteString(type)})`;
  // The engine binds text, and the text of these types has quotes and escapes of its own.
  if (/^(Array|Tuple)\(/.test(type)) return `CAST(${bind(value, "String")}, ${quoteString(type)})`;
  // CAST reads no map from text, but it reads a tuple that holds one.
  if (type.startsWith("Map(")) return `tupleElement(${placeholder(`(${value})`, `Tuple(${type})`, bind)}, 1)`;
  return bind(unescapeText(value), type);
}
