import { SqlError } from "./errors.js";
import { render, type Token, textAt } from "./lexer.js";

export interface Clauses {
  /** The statement without them. */
  body: Token[];
  format?: string;
  settings: Record<string, string>;
}

const VALUE = /^(\w+|\d+\.\d+|'[^'\\]*')$/;

/**
 * Takes the FORMAT and SETTINGS clauses off the end of a statement. The parsed tree does not show what they say, so
 * they are checked like the same wishes in the URL, and the statement runs without them.
 */
export function takeClauses(tokens: Token[]): Clauses {
  const clauses: Clauses = { body: tokens, settings: {} };
  for (;;) {
    const { body } = clauses;
    if (textAt(body, body.length - 2) === "FORMAT" && clauses.format === undefined) {
      clauses.format = textAt(body, body.length - 1);
      clauses.body = body.slice(0, -2);
      continue;
    }
    const start = body.findLastIndex(({ text }) => text === "SETTINGS");
    if (start < 0) return clauses;
    clauses.settings = { ...readSettings(body.slice(start + 1)), ...clauses.settings };
    clauses.body = body.slice(0, start);
  }
}

function readSettings(tokens: Token[]): Record<string, string> {
  const assignments = render(tokens).split(",");
  return Object.fromEntries(
    assignments.map((assignment) => {
      const [, name, value = ""] = /^ (\w+) = (.*)$/.exec(assignment) ?? [];
      if (name && VALUE.test(value)) return [name, value.replaceAll("'", "")];
      throw new SqlError("READONLY", "/sql takes SETTINGS only at the end of the statement, and with plain values.");
    }),
  );
}
