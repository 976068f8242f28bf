import { ACTOR_ID_FALLBACKS, ATTRIBUTE, RECORD_UID } from "../../sdk/src/attributes.js";
import { type Json, type JsonObject, setProperty } from "../../sdk/src/event.js";

const KNOWN = {
  ...ATTRIBUTE,
  recordUid: RECORD_UID,
  userId: ACTOR_ID_FALLBACKS[0],
  endUserId: ACTOR_ID_FALLBACKS[1],
  /** Where senders put the event name before log records had a field for it. */
  eventName: "event.name",
};

/** The names of the attributes that the mapping reads. A name's index is its slot. */
export const SLOT_NAMES: readonly string[] = Object.values(KNOWN);
export const SLOT = Object.fromEntries(Object.keys(KNOWN).map((field, slot) => [field, slot])) as Record<
  keyof typeof KNOWN,
  number
>;

const SLOTS_BY_NAME = new Map(SLOT_NAMES.map((name, slot) => [name, slot]));
const EMPTY_SLOTS: (Json | undefined)[] = SLOT_NAMES.map(() => undefined);

/**
 * A record's attributes, out of which the event's fields are taken one by one. A value that does not fit its field is
 * not taken, so it stays with the rest under its own name. The known ones lie in an array, since an object with twenty
 * computed keys costs more than all the rest of the mapping.
 */
export class RecordAttributes {
  readonly slots = EMPTY_SLOTS.slice();
  private others: JsonObject | undefined;

  static of(values: JsonObject): RecordAttributes {
    const attributes = new RecordAttributes();
    for (const [name, value] of Object.entries(values)) attributes.set(name, value);
    return attributes;
  }

  set(name: string, value: Json): void {
    const slot = SLOTS_BY_NAME.get(name);
    if (slot !== undefined) this.slots[slot] = value;
    else setProperty(this.otherValues(), name, value);
  }

  /** Takes the attribute if `read` makes something of it. An empty one is dropped. */
  take<Value>(slot: number, read: (value: Json) => Value | undefined): Value | undefined {
    const value = this.slots[slot];
    if (value === undefined) return undefined;
    const isEmpty = value === null || value === "";
    const taken = isEmpty ? undefined : read(value);
    if (isEmpty || taken !== undefined) this.slots[slot] = undefined;
    return taken;
  }

  text(slot: number): string | undefined {
    const value = this.slots[slot];
    if (typeof value !== "string") return this.take(slot, asText);
    this.slots[slot] = undefined;
    return value.length > 0 ? value : undefined;
  }

  /** Drops an attribute that only repeats a field. */
  dropCopy(slot: number, field: string | undefined): void {
    if (asText(this.slots[slot]) === field) this.text(slot);
  }

  /** Keeps a part of the record that has no field in the event. An attribute of the same name stands. */
  keep(name: string, value: Json): void {
    this.otherValues()[name] ??= value;
  }

  /** All that has not been taken. */
  rest(): JsonObject | undefined {
    let rest = this.others;
    for (let slot = 0; slot < this.slots.length; slot++) {
      const value = this.slots[slot];
      if (value !== undefined) rest = { ...rest, [SLOT_NAMES[slot] as string]: value };
    }
    return rest;
  }

  private otherValues(): JsonObject {
    this.others ??= {};
    return this.others;
  }
}

/** A number or boolean serves as text: many senders have numeric ids. */
export function asText(value: Json | undefined): string | undefined {
  if (typeof value === "string") return value === "" ? undefined : value;
  return typeof value === "number" || typeof value === "boolean" ? String(value) : undefined;
}
