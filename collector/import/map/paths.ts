import { isJsonObject, type Json, type JsonObject, setProperty } from "../../../sdk/src/event.js";
import { simplify } from "./fields.js";

/** The keys that lead from a row to one of its values. */
export type Path = string[];

const MAX_NAME_DEPTH = 3;

export function valueAt(row: Json, path: Path): Json | undefined {
  let value: Json | undefined = row;
  for (const key of path) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value;
}

/** Finds what a person wrote, such as `user.id`, `ips[0]` or `User ID`. A key may itself hold dots. */
export function findPath(row: Json, written: string): Path | undefined {
  return follow(row, written.replace(/\[(\d+)\]/g, ".$1").split("."));
}

function follow(value: Json | undefined, steps: string[]): Path | undefined {
  if (steps.length === 0) return [];
  if (typeof value !== "object" || value === null) return undefined;
  for (let length = steps.length; length > 0; length--) {
    const name = steps.slice(0, length).join(".");
    const key = Object.hasOwn(value, name) ? name : Object.keys(value).find((key) => simplify(key) === simplify(name));
    const rest = key === undefined ? undefined : follow(valueAt(value, [key]), steps.slice(length));
    if (key !== undefined && rest) return [key, ...rest];
  }
  return undefined;
}

/** A row's paths by their simplified names. Of two with one name, the shallower stands. */
export function pathsByName(row: JsonObject): Map<string, Path> {
  const paths = new Map<string, Path>();
  const visit = (object: JsonObject, prefix: string, parent: Path): void => {
    for (const [key, value] of Object.entries(object)) {
      const name = prefix + simplify(key);
      const path = [...parent, key];
      if ((paths.get(name)?.length ?? Number.POSITIVE_INFINITY) > path.length) paths.set(name, path);
      if (isJsonObject(value) && path.length < MAX_NAME_DEPTH) visit(value, name, path);
    }
  };
  visit(row, "", []);
  return paths;
}

/** A copy without those paths, and without the objects that they leave empty. Arrays stay whole. */
export function without(object: JsonObject, paths: Path[]): JsonObject {
  const rest: JsonObject = {};
  for (const [key, value] of Object.entries(object)) {
    if (paths.some((path) => path.length === 1 && path[0] === key)) continue;
    const below = paths.filter((path) => path[0] === key).map((path) => path.slice(1));
    const pruned = below.length > 0 && isJsonObject(value) ? without(value, below) : undefined;
    if (!pruned || Object.keys(pruned).length > 0) setProperty(rest, key, pruned ?? value);
  }
  return rest;
}
