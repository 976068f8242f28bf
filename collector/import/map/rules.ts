import { closest } from "fastest-levenshtein";
import type { JsonObject } from "../../../sdk/src/event.js";
import { ImportProblem } from "../problem.js";
import { convert } from "./convert.js";
import type { Draft } from "./draft.js";
import { FIELDS, type Field, findField, NAMES, namesOf, simplify, UNUSABLE } from "./fields.js";
import { findPath, pathsByName } from "./paths.js";

/** `--map field=path` or `--set field=value`. A rule with neither keeps its field empty. */
export interface Rule {
  field: Field;
  path?: string;
  /** Written `path?`: the first rows need not have it. */
  optional?: boolean;
  value?: string;
}

export function parseMapRule(text: string): Rule {
  const [field, path] = splitRule(text, "FIELD=PATH, such as actor.id=operator");
  return { field, path: path.replace(/\?$/, "") || undefined, optional: path.endsWith("?") };
}

export function parseSetRule(text: string): Rule {
  const [field, value] = splitRule(text, "FIELD=VALUE, such as service=billing");
  if (convert(field, value, field) === undefined) throw new ImportProblem(`The field ${field} cannot hold that value.`);
  return { field, value };
}

function splitRule(text: string, form: string): [Field, string] {
  const [, name, source] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || source === undefined) throw new ImportProblem(`Write ${form}.`);
  const field = findField(name);
  if (field) return [field, source.trim()];
  throw new ImportProblem(`An event has no field ${name}. The nearest is ${closest(name, FIELDS)}.`);
}

export function applyRules(draft: Draft, rules: Rule[]): void {
  for (const { field, path, value } of rules) {
    if (value !== undefined) draft.give(field, convert(field, value, field), "--set");
    const found = path === undefined ? undefined : findPath(draft.row, path);
    if (found) draft.take(field, found);
  }
  // Where several rules name one field the first with a value stands. Where none has one, nothing is recognised instead.
  for (const { field, path } of rules) {
    draft.give(field, path === undefined ? undefined : UNUSABLE.get(field), path ?? "--map");
  }
}

/** Whether a row has a column that would give its action. */
export function hasAction(row: JsonObject, rules: Rule[]): boolean {
  const ruled = rules.filter(({ field }) => field === "action");
  if (ruled.length > 0) return ruled.some(({ path }) => path !== undefined && findPath(row, path));
  const paths = pathsByName(row);
  return namesOf("action").some((name) => paths.has(name));
}

/** How many fields a header would fill. Zero where the action is not among them. */
export function scoreHeader(names: string[], rules: Rule[]): number {
  const simple = new Set(names.map(simplify));
  const named = ({ path }: Rule): boolean =>
    path !== undefined && [path, path.split(".")[0] ?? ""].some((name) => simple.has(simplify(name)));
  const filled = NAMES.filter(([field, usual]) => {
    const ruled = rules.filter((rule) => rule.field === field && rule.value === undefined);
    return ruled.length > 0 ? ruled.some(named) : usual.some((name) => simple.has(name));
  });
  const isSet = rules.some(({ field, value }) => field === "action" && value !== undefined);
  return isSet || filled.some(([field]) => field === "action") ? filled.length : 0;
}
