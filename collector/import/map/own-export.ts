import { isJsonObject, type Json, type JsonObject } from "../../../sdk/src/event.js";
import { parseJson } from "../../receive/json.js";
import { ImportProblem } from "../problem.js";
import type { Draft } from "./draft.js";
import { FIELDS, type Field } from "./fields.js";
import { valueAt } from "./paths.js";

const JSON_COLUMNS = new Set(["actor_roles", "changes", "details", "attributes", "resource"]);
/** The apostrophe that keeps a spreadsheet from running a cell as a formula. */
const FORMULA_GUARD = /^'(?=[=+\-@\t\r'])/;
const COLUMNS = new Map(FIELDS.map((field) => [field, field.replace(/\.|(?=[A-Z])/g, "_").toLowerCase()]));
const OWN_KEYS = new Set([
  ...FIELDS.map((field) => field.split(".")[0]),
  ...COLUMNS.values(),
  ...["receivedAt", "expiresAt", "tokenId", "commit", "erased"],
  ...["received_at", "expires_at", "token_id", "chain", "sequence", "position"],
]);

export function isOwnHeader(names: string[]): boolean {
  return ["received_at", "token_id", "actor_roles", "chain"].every((name) => names.includes(name));
}

/** An event as this product exports it: JSON, or a row of the view `audit.events`. */
export function isOwnExport(row: JsonObject): boolean {
  return (
    ("receivedAt" in row && "tokenId" in row && "commit" in row) || ("token_id" in row && isOwnHeader(Object.keys(row)))
  );
}

/** The daily archive files have one of these after each commit. */
export function isSealLine(row: JsonObject): boolean {
  return typeof row.seal === "string" && Object.keys(row).every((key) => key === "seal" || key === "archived");
}

/** Gives back each value to the letter, since any difference would make a stored event a conflict. */
export function mapOwnExport(draft: Draft): void {
  const { row } = draft;
  for (const field of FIELDS) {
    if ("tokenId" in row) draft.give(field, valueAt(row, field.split(".")), field);
    else draft.give(field, fromColumns(row, field), columnOf(field));
  }
  for (const key of Object.keys(row)) if (OWN_KEYS.has(key)) draft.drop([key]);
}

function columnOf(field: Field): string {
  return field.startsWith("changes.") ? "changes" : String(COLUMNS.get(field));
}

function fromColumns(row: JsonObject, field: Field): Json | undefined {
  const value = cell(row, columnOf(field));
  if (!field.startsWith("changes.")) return value;
  return isJsonObject(value) ? value[field.slice("changes.".length)] : undefined;
}

function cell(row: JsonObject, column: string): Json | undefined {
  const value = row[column];
  if (value === null || value === "") return undefined;
  if (typeof value !== "string") return value;
  const text = value.replace(FORMULA_GUARD, "");
  try {
    return JSON_COLUMNS.has(column) ? parseJson(text) : text;
  } catch {
    throw new ImportProblem(`its ${column} is not JSON, as it is in an export. Export it again.`);
  }
}
