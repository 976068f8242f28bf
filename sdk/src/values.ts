import { Buffer } from "node:buffer";
import { type Json, type JsonObject, setProperty } from "./event.js";

export interface ValueLimits {
  /** How many levels of objects and arrays are kept. Default 28. */
  maxDepth?: number;
  /** The size of the result as UTF-8 JSON. The marks of what was cut can add a few dozen bytes a level. Default 900 KiB. */
  maxBytes?: number;
}

const DEFAULT_MAX_BYTES = 900 * 1024;
const DEFAULT_MAX_DEPTH = 28;
const MAX_COMPARED_BYTES = 32 * 1024 * 1024;

/** The key under which an object says how many of its properties were cut. */
const CUT_KEY = "[cut]";
const PLAIN_ASCII = /^[ !#-[\]-~]*$/;
const SHORTEST_CUT = 64;
const MAX_KEY_LENGTH = 1024;
const LONGEST_WORD = 200;

interface Walk {
  bytesLeft: number;
  maxDepth: number;
  ancestors: object[];
  hasCutText?: boolean;
}

/**
 * Copies any JavaScript value as JSON, and never throws. What JSON has no form for becomes text, and what is too
 * large, too deep or circular is replaced by a mark that starts with `[cut`.
 */
export function toJson(value: unknown, limits: ValueLimits = {}): Json {
  const { maxBytes = DEFAULT_MAX_BYTES, maxDepth = DEFAULT_MAX_DEPTH } = limits;
  return convert(value, { bytesLeft: maxBytes, maxDepth, ancestors: [] });
}

/** A copy with far more room than an event has, in which to look for differences. */
export function toComparableJson(value: unknown): Json {
  return toJson(value, { maxBytes: MAX_COMPARED_BYTES });
}

/** Copies several values within one default limit. If they do not fit together, each gets an equal share of it. */
export function toJsonTogether(values: unknown[]): { copies: (Json | undefined)[]; isCut: boolean } {
  const walk: Walk = { bytesLeft: DEFAULT_MAX_BYTES, maxDepth: DEFAULT_MAX_DEPTH, ancestors: [] };
  const copies = values.map((value) => (value === undefined ? undefined : convert(value, walk)));
  if (walk.bytesLeft > 0 && !walk.hasCutText) return { copies, isCut: false };
  const maxBytes = DEFAULT_MAX_BYTES / values.filter((value) => value !== undefined).length;
  return {
    copies: values.map((value) => (value === undefined ? undefined : toJson(value, { maxBytes }))),
    isCut: true,
  };
}

/** Shortens text to `maxLength` UTF-16 units, the mark that says so included. The result is well-formed. */
export function cutText(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text.toWellFormed();
  const mark = `…[cut from ${text.length} characters]`;
  if (maxLength < mark.length) return "…[cut]".slice(0, Math.max(maxLength, 0));
  const room = maxLength - mark.length;
  // Half a secret is no longer recognised as one, so the cut falls between words where it can.
  const tail = text.slice(Math.max(0, room - LONGEST_WORD), room + 1);
  const brokenWord = /\s\S*$/.exec(tail);
  const end = brokenWord ? room + 1 - brokenWord[0].length : room;
  const kept = text.slice(0, end).replace(/[\ud800-\udbff]$/, "");
  return kept.toWellFormed() + mark;
}

function convert(value: unknown, walk: Walk): Json {
  switch (typeof value) {
    case "string":
      return convertText(value, walk);
    case "number":
      if (!Number.isFinite(value)) return convertText(String(value), walk);
      walk.bytesLeft -= String(value).length + 1;
      return value;
    case "bigint":
      return convert(Number.isSafeInteger(Number(value)) ? Number(value) : String(value), walk);
    case "symbol":
      return convertText(value.toString(), walk);
    case "function":
      return convertText(`[function ${value.name || "anonymous"}]`, walk);
    case "object":
      if (value !== null) return convertObject(value, walk);
  }
  walk.bytesLeft -= 6;
  return typeof value === "boolean" ? value : null;
}

function convertText(text: string, walk: Walk): string {
  let kept = text;
  // Text that does not fit takes half of what is left at most, so that the values after it are kept too.
  while (kept.length > SHORTEST_CUT && (kept.length > walk.bytesLeft || sizeOf(kept) > walk.bytesLeft)) {
    walk.hasCutText = true;
    kept = cutText(text, Math.max(SHORTEST_CUT, Math.floor(Math.min(kept.length, walk.bytesLeft) / 2)));
  }
  walk.bytesLeft -= sizeOf(kept);
  return kept.toWellFormed();
}

/** The bytes that a string takes in JSON, with its quotes and separator. */
function sizeOf(text: string): number {
  return PLAIN_ASCII.test(text) ? text.length + 3 : Buffer.byteLength(JSON.stringify(text)) + 1;
}

function convertObject(value: object, walk: Walk): Json {
  if (walk.ancestors.includes(value)) return convertText("[cut: circular]", walk);
  const depth = walk.ancestors.length;
  try {
    const plain = simplify(value);
    if (typeof plain !== "object" || plain === null) return convert(plain, walk);
    if (depth >= walk.maxDepth) return convertText("[cut: too deep]", walk);
    walk.ancestors.push(value);
    walk.bytesLeft -= 3;
    const converted = Array.isArray(plain) ? convertItems(plain, walk) : convertProperties(plain, walk);
    walk.ancestors.pop();
    return converted;
  } catch {
    // A revoked proxy, or a `toJSON` that throws.
    walk.ancestors.length = depth;
    return convertText("[cut: unreadable]", walk);
  }
}

/** Turns one built-in or class instance into a primitive, an array or an object with ordinary properties. */
function simplify(value: object): unknown {
  if (Array.isArray(value)) return value;
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "Invalid Date" : value.toISOString();
  if (value instanceof Error) return simplifyError(value);
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return simplifyEntries([...value]);
  if (value instanceof RegExp || value instanceof URLSearchParams) return String(value);
  if (value instanceof ArrayBuffer) return Buffer.from(value).toString("base64");
  if (value instanceof Uint8Array || value instanceof DataView) {
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64");
  }
  if ("toJSON" in value && typeof value.toJSON === "function") return value.toJSON();
  if (!(Symbol.toStringTag in value)) return value.constructor === Object ? value : simplifyInstance(value);
  if (ArrayBuffer.isView(value)) return Array.from(value as Float64Array);
  if (value instanceof Headers || value instanceof FormData) return simplifyEntries([...value]);
  // A promise, a WeakMap or a stream does not show what it holds.
  return Object.keys(value).length > 0 ? value : `[cut: ${String(value[Symbol.toStringTag])}]`;
}

function simplifyInstance(value: object): unknown {
  if (value instanceof String || value instanceof Number || value instanceof Boolean) return value.valueOf();
  // An error from another realm, such as a `vm` context, fails `instanceof`.
  if (Object.prototype.toString.call(value) === "[object Error]") return simplifyError(value as Error);
  const className = value.constructor?.name;
  // Private fields cannot be read, and `{}` would pass for the whole value.
  return className && className !== "Object" && Object.keys(value).length === 0 ? `[cut: ${className}]` : value;
}

function simplifyError(error: Error): object {
  const errors = error instanceof AggregateError ? error.errors : undefined;
  return { errors, ...error, name: error.name, message: error.message, stack: error.stack, cause: error.cause };
}

function simplifyEntries(entries: [unknown, unknown][]): object {
  if (entries.some(([key]) => typeof key !== "string")) return entries;
  const object = Object.fromEntries(entries);
  return Object.keys(object).length === entries.length ? object : entries;
}

function convertItems(items: unknown[], walk: Walk): Json[] {
  const converted: Json[] = [];
  for (const item of items) {
    if (walk.bytesLeft <= 0) {
      converted.push(`[cut: ${items.length - converted.length} more items]`);
      break;
    }
    converted.push(convert(item, walk));
  }
  return converted;
}

function convertProperties(object: object, walk: Walk): JsonObject {
  const converted: JsonObject = {};
  const keys = Object.keys(object);
  let keysLeft = keys.length;
  for (const key of keys) {
    if (walk.bytesLeft <= 0) {
      converted[CUT_KEY] = `${keysLeft} more properties`;
      break;
    }
    keysLeft--;
    const value = readProperty(object, key);
    if (value === undefined) continue;
    const name = cutText(key, MAX_KEY_LENGTH);
    walk.bytesLeft -= sizeOf(name);
    setProperty(converted, name, convert(value, walk));
  }
  return converted;
}

function readProperty(object: object, key: string): unknown {
  try {
    return (object as Record<string, unknown>)[key];
  } catch {
    return "[cut: unreadable]";
  }
}

/** A string cut from a larger one keeps all of that alive, so what is kept for long must be a copy. */
export function detach(text: string): string {
  return ` ${text}`.slice(1);
}
