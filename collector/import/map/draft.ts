import { type AuditEvent, isJsonObject, type Json, type JsonObject } from "../../../sdk/src/event.js";
import { convert, isLossy } from "./convert.js";
import { FIELDS, type Field } from "./fields.js";
import { type Path, valueAt, without } from "./paths.js";

/** A field's value, and where it came from. */
export interface Finding {
  value: Json | undefined;
  /** For people: the column, or the rule. */
  origin: string;
  path?: Path;
}

const PLACES = FIELDS.map((field) => [field, ...field.split(".")] as [Field, name: string, member?: string]);

/** A row on its way to being an event. The first to settle a field stands, so flags go before recognition. */
export class Draft {
  readonly findings = new Map<Field, Finding>();
  private readonly used: Path[] = [];

  constructor(readonly row: JsonObject) {}

  /** Settles a field with a value as it is. Undefined keeps the field empty. */
  give(field: Field, value: Json | undefined, origin: string): void {
    if (!this.findings.has(field)) this.findings.set(field, { value, origin });
  }

  /** Moves the value at a path into a field, if the field is open and the value fits it. */
  take(field: Field, path: Path): boolean {
    const raw = valueAt(this.row, path);
    if (raw === undefined || raw === null || raw === "" || this.findings.has(field)) return false;
    const origin = path.join(".");
    const value = convert(field, raw, origin);
    if (value === undefined) return false;
    this.findings.set(field, { value, origin, path });
    if (!isLossy(field, raw)) this.drop(path);
    return true;
  }

  /** Keeps a path out of `details`. */
  drop(path: Path): void {
    this.used.push(path);
  }

  /** Opens a field again, and leaves its value for `details`. */
  putBack(field: Field): void {
    const index = this.used.indexOf(this.findings.get(field)?.path ?? []);
    if (index !== -1) this.used.splice(index, 1);
    this.findings.delete(field);
  }

  isUsed(path: Path): boolean {
    return this.used.some((used) => used.every((key, index) => key === path[index]));
  }

  text(field: Field): string | undefined {
    const value = this.findings.get(field)?.value;
    return typeof value === "string" ? value : undefined;
  }

  /** What no field has taken, without the empty cells. */
  rest(): JsonObject {
    const rest = without(this.row, this.used);
    for (const key of Object.keys(rest)) if (rest[key] === null || rest[key] === "") delete rest[key];
    return rest;
  }

  toEvent(): AuditEvent {
    const event: JsonObject = {};
    for (const [field, name, member] of PLACES) {
      const value = this.findings.get(field)?.value;
      if (value === undefined) continue;
      event[name] ??= member ? {} : value;
      if (member) (event[name] as JsonObject)[member] = value;
    }
    const details = mergeDetails(this.findings.get("details"), this.rest());
    if (details !== undefined) event.details = details;
    // Each value has been through `convert`, and the collector checks the whole again.
    return event as unknown as AuditEvent;
  }
}

/** Where the two would overwrite each other, the row's own details stay under their column's name. */
function mergeDetails(found: Finding | undefined, rest: JsonObject): Json | undefined {
  if (Object.keys(rest).length === 0) return found?.value;
  if (found?.value === undefined) return rest;
  const { value, origin } = found;
  const fits = isJsonObject(value) && Object.keys(value).every((key) => !Object.hasOwn(rest, key));
  return fits ? { ...value, ...rest } : { [origin]: value, ...rest };
}
