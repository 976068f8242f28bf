import { SqlError } from "./errors.js";
import { render, type Token, textAt, unescapeText } from "./lexer.js";

export interface Clauses {
  /** The statement without them. */
  body: Token[];
  format?: string;
  settings: Record<string, string>;
  /** The setting `additional_table_filters`, in which Grafana sends its ad hoc filters: a condition for each table. */
  tableFilters: Map<string, string>;
}

const STRING = /'((?:[^'\\]|\\.)*)'/gs;
const ASSIGNMENT = /,? (\w+) = (\w+(?:\.\d+)?|'[^'\\]*'|\{(?:'(?:[^'\\]|\\.)*'|[:, ])*\})(?=, |$)/gsy;

/**
 * Takes the FORMAT and SETTINGS clauses off the end of a statement. The parsed tree does not show what they say, so
 * they are checked like the same wishes in the URL, and the statement runs without them.
 */
export function takeClauses(tokens: Token[]): Clauses {
  const clauses: Clauses = { body: tokens, settings: {}, tableFilters: new Map() };
  for (;;) {
    const { body } = clauses;
    if (textAt(body, body.length - 2) === "FORMAT" && clauses.format === undefined) {
      clauses.format = textAt(body, body.length - 1).replaceAll("`", "");
      clauses.body = body.slice(0, -2);
      continue;
    }
    const start = body.findLastIndex(({ text }) => text === "SETTINGS");
    if (start < 0) return clauses;
    readSettings(render(body.slice(start + 1)), clauses);
    clauses.body = body.slice(0, start);
  }
}

function readSettings(text: string, clauses: Clauses): void {
  const assignments = [...text.matchAll(ASSIGNMENT)];
  if (assignments.map(([whole]) => whole).join("") !== text) {
    throw new SqlError("READONLY", "/sql takes SETTINGS only at the end of the statement, and with plain values.");
  }
  for (const [, name = "", value = ""] of assignments) {
    if (name === "additional_table_filters" && value.startsWith("{")) readTableFilters(value, clauses.tableFilters);
    else clauses.settings[name] = value.replaceAll("'", "");
  }
}

function readTableFilters(map: string, filters: Map<string, string>): void {
  const strings = [...map.matchAll(STRING)].map(([, text = ""]) => unescapeText(text));
  for (let index = 0; index < strings.length; index += 2) filters.set(strings[index] ?? "", strings[index + 1] ?? "");
}
