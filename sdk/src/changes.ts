import { isJsonObject, type Json, type JsonObject } from "./event.js";

/**
 * The dotted paths at which two values differ, sorted. An array counts as one value. A missing side counts as an
 * empty object, so a creation lists the new fields. Two values that are not objects have no paths.
 */
export function changedPaths(before: Json | undefined, after: Json | undefined): string[] {
  const paths: string[] = [];
  collect(isJsonObject(before) ? before : {}, isJsonObject(after) ? after : {}, "", paths);
  return paths.sort();
}

function collect(before: JsonObject, after: JsonObject, prefix: string, paths: string[]): void {
  for (const key of Object.keys(before)) {
    const oldValue = before[key];
    const newValue = ownValue(after, key);
    if (isJsonObject(oldValue) && isJsonObject(newValue)) collect(oldValue, newValue, `${prefix}${key}.`, paths);
    else if (!isEqual(oldValue, newValue)) paths.push(prefix + key);
  }
  for (const key of Object.keys(after)) {
    if (!Object.hasOwn(before, key)) paths.push(prefix + key);
  }
}

function isEqual(left: Json | undefined, right: Json | undefined): boolean {
  if (left === right) return true;
  if (Array.isArray(left) && Array.isArray(right)) {
    return left.length === right.length && left.every((item, index) => isEqual(item, right[index]));
  }
  if (!isJsonObject(left) || !isJsonObject(right)) return false;
  const keys = Object.keys(left);
  return keys.length === Object.keys(right).length && keys.every((key) => isEqual(left[key], ownValue(right, key)));
}

function ownValue(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}
