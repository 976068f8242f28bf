import { type Changes, isJsonObject, type Json, type JsonObject } from "../../../sdk/src/event.js";

export interface DiffLine {
  path: string;
  before?: Json;
  after?: Json;
  isChanged: boolean;
}

/** One line for each value on either side. A redacted value looks the same on both, so `changed` has a say too. */
export function diffLines({ before, after, changed = [] }: Changes): DiffLine[] {
  const listed = new Set(changed);
  const compare = (path: string, old: Json | undefined, now: Json | undefined): DiffLine[] => {
    const [left, right] = [old, now].map((side) => (side === undefined || (side === null && !path) ? {} : side));
    const keys = isJsonObject(left) && isJsonObject(right) ? new Set([left, right].flatMap(Object.keys)) : [];
    const lines = [...keys].flatMap((key) =>
      compare(path ? `${path}.${key}` : key, ownValue(left as JsonObject, key), ownValue(right as JsonObject, key)),
    );
    if (lines.length > 0) return lines;
    if (old === undefined && now === undefined) return [];
    const isChanged = JSON.stringify(old) !== JSON.stringify(now) || listed.has(path) || hasListedBelow(path);
    return [{ path, before: old, after: now, isChanged }];
  };
  const hasListedBelow = (path: string): boolean => changed.some((each) => each.startsWith(`${path}.`));

  const lines = compare("", before, after);
  return lines.length > 0 ? lines : changed.map((path) => ({ path, isChanged: true }));
}

function ownValue(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}
