import { readBoolean, toText } from "./convert.js";
import type { Draft } from "./draft.js";
import { NAMES, namesOf, UNUSABLE } from "./fields.js";
import { type Path, pathsByName, valueAt } from "./paths.js";

type Paths = Map<string, Path>;

const CLOCK_ONLY = /^\d\d?:\d\d/;
const DATE_NAMES = ["date", "eventdate", "logdate", "day"];
const FAILED_NAMES = ["failed", "isfailure", "iserror", "haserror", "error"];
const CHANGED_FIELD_NAMES = ["field", "fieldname", "column", "columnname", "attribute", "property", "setting", "key"];

/** Fills the fields that are still open from columns with the usual names. */
export function mapUsualNames(draft: Draft): void {
  const paths = pathsByName(draft.row);
  for (const [field, names] of NAMES) {
    for (const name of names) {
      const path = paths.get(name);
      // Beside a `resource_id`, even an empty one, `resource` is not the id.
      if (!path || draft.isUsed(path) || (field.endsWith(".id") && paths.has(`${name}id`))) continue;
      if (draft.take(field, path)) break;
    }
  }
  joinDateAndTime(draft, paths);
  nameBareChanges(draft, paths);
  // The `actor` filter goes by id.
  const actor = draft.findings.get("actor.email") ?? draft.findings.get("actor.name");
  if (actor) draft.give("actor.id", actor.value, actor.origin);
  inferOutcome(draft, paths);

  for (const [field, fallback] of UNUSABLE) {
    const column = firstPath(paths, namesOf(field));
    if (column) draft.give(field, fallback, column.join("."));
  }
}

function inferOutcome(draft: Draft, paths: Paths): void {
  const path = firstPath(paths, FAILED_NAMES);
  const flag = path && readBoolean(toText(valueAt(draft.row, path)));
  if (path && flag !== undefined) draft.give("outcome", flag ? "failure" : "success", path.join("."));
  if (draft.text("error.message") ?? draft.text("error.type")) draft.give("outcome", "failure", "the error");
}

function joinDateAndTime(draft: Draft, paths: Paths): void {
  const time = draft.findings.get("time");
  const datePath = firstPath(paths, DATE_NAMES);
  if (!time || !datePath || !CLOCK_ONLY.test(String(time.value))) return;
  time.value = `${toText(valueAt(draft.row, datePath)) ?? ""} ${time.value}`;
  time.origin = `${datePath.join(".")} and ${time.origin}`;
  draft.drop(datePath);
}

/** `field=password, old=…, new=…` becomes `{password: …}` twice, so that the diff and redaction see the name. */
function nameBareChanges(draft: Draft, paths: Paths): void {
  const path = firstPath(paths, CHANGED_FIELD_NAMES);
  const name = path && toText(valueAt(draft.row, path));
  if (name === undefined) return;
  for (const side of [draft.findings.get("changes.before"), draft.findings.get("changes.after")]) {
    if (side?.value !== undefined) side.value = { [name]: side.value };
  }
}

function firstPath(paths: Paths, names: string[]): Path | undefined {
  const name = names.find((candidate) => paths.has(candidate));
  return name === undefined ? undefined : paths.get(name);
}
