import type { Json, JsonObject } from "../../sdk/src/event.js";
import { setOwn } from "./log-record.js";

/**
 * A record's attributes, out of which the event's fields are taken one by one. A value that does not fit its field is
 * not taken, so it stays with the rest under its own name. It uses up the object it is given.
 */
export class RecordAttributes {
  constructor(private readonly values: Record<string, Json | undefined>) {}

  /** Takes the attribute if `read` makes something of it. An empty one is dropped. */
  take<Value>(name: string, read: (value: Json) => Value | undefined): Value | undefined {
    const value = this.values[name];
    if (value === undefined) return undefined;
    const isEmpty = value === null || value === "";
    const taken = isEmpty ? undefined : read(value);
    // `delete` would turn the object into a slow dictionary.
    if (isEmpty || taken !== undefined) this.values[name] = undefined;
    return taken;
  }

  text(name: string): string | undefined {
    return this.take(name, asText);
  }

  /** Drops an attribute that only repeats a field. */
  dropCopy(name: string, field: string | undefined): void {
    if (asText(this.values[name]) === field) this.take(name, asText);
  }

  /** Keeps a part of the record that has no field in the event. An attribute of the same name stands. */
  keep(name: string, value: Json): void {
    this.values[name] ??= value;
  }

  rest(): JsonObject | undefined {
    let rest: JsonObject | undefined;
    for (const name in this.values) {
      const value = this.values[name];
      if (value === undefined) continue;
      rest ??= {};
      setOwn(rest, name, value);
    }
    return rest;
  }
}

/** A number or boolean serves as text: many senders have numeric ids. */
export function asText(value: Json | undefined): string | undefined {
  if (typeof value === "string") return value === "" ? undefined : value;
  return typeof value === "number" || typeof value === "boolean" ? String(value) : undefined;
}
