import { type Json, type JsonObject, setProperty } from "../event.js";
import { detach } from "../values.js";
import { ASSIGNMENT_HINT, redactAssignments } from "./assignments.js";
import { anonymizeIp } from "./ip.js";
import { judgeKey, type KeyVerdict, normalizeKey } from "./keys.js";
import { isCardNumber, REDACTED, redactShapes, SHAPE_HINT } from "./shapes.js";

export interface RedactionOptions {
  /** More names whose values are secret. Case and separators do not matter, and a longer name may end in one. */
  keys?: string[];
  /** Names that look secret and are not. Their values are still searched for secrets. */
  allowKeys?: string[];
  /** More forms of secret. Each match is replaced. */
  patterns?: RegExp[];
  /** Keep only the network of a client's address: /24 of IPv4, /48 of IPv6. Default false. */
  anonymizeIp?: boolean;
}

interface KeyFacts {
  verdict: KeyVerdict;
  /** The key itself, redacted: a map can be keyed by tokens. */
  name: string;
  isAddress: boolean;
}

const HINT = new RegExp(`${ASSIGNMENT_HINT.source}|${SHAPE_HINT.source}|^\\s?\\[`);
const ADDRESS_KEY =
  /(?:^|client|remote|source|user|real|connecting|peer)(?:ips?|ipaddress)$|(?:client|remote|peer|source)addr(?:ess)?$|forwardedfor$/;
/** In `{ name: "DB_PASSWORD", value: "…" }` one property names the secret and another holds it. */
const HOLDING_KEYS = new Set([
  "value",
  "values",
  "old",
  "new",
  "oldValue",
  "newValue",
  "before",
  "after",
  "from",
  "to",
]);
const MAX_CACHE_SIZE = 4096;
const MAX_CACHED_LENGTH = 256;
const MIN_CACHED_TEXT_LENGTH = 64;
const MAX_DEPTH = 200;
const MAX_PASSES = 4;

/** Redacts JSON values and text. It copies only what it changes, and never alters its input. */
export class ValueRedactor {
  readonly #keys = new Map<string, KeyFacts>();
  readonly #verdicts = new Map<string, KeyVerdict>();
  /** Long texts that recur, such as user agents. */
  readonly #cleanTexts = new Map<string, true>();
  readonly #secretKeys: string[];
  readonly #allowedKeys: Set<string>;
  readonly #patterns: RegExp[];
  readonly #anonymizesIp: boolean;

  constructor({ keys = [], allowKeys = [], patterns = [], anonymizeIp = false }: RedactionOptions) {
    this.#secretKeys = keys.map(normalizeKey).filter(Boolean);
    this.#allowedKeys = new Set(allowKeys.map(normalizeKey));
    this.#patterns = patterns.map((pattern) => new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, "")}g`));
    this.#anonymizesIp = anonymizeIp;
  }

  text(text: string, depth = 0): string {
    const isWorthCaching = text.length >= MIN_CACHED_TEXT_LENGTH && text.length <= MAX_CACHED_LENGTH;
    if (isWorthCaching && this.#cleanTexts.has(text)) return text;
    const result = this.#patterns.length > 0 || HINT.test(text) ? this.#searchUntilClean(text, depth) : text;
    if (isWorthCaching && result === text) remember(this.#cleanTexts, text, true);
    return result;
  }

  #searchUntilClean(text: string, depth: number): string {
    // Removing one secret can lay bare another, so the result is searched again.
    let current = text;
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const next = this.#searchText(current, depth);
      if (next === current) return current;
      current = next;
    }
    return REDACTED;
  }

  value(value: Json, depth = 0): Json {
    if (typeof value === "string") return this.text(value, depth);
    if (typeof value === "number") return value > 1e12 && isCardNumber(String(value)) ? REDACTED : value;
    if (typeof value !== "object" || value === null) return value;
    if (depth > MAX_DEPTH) return REDACTED;
    return Array.isArray(value) ? this.#items(value, depth + 1) : this.#properties(value, depth + 1);
  }

  /** Redacts a value that is known by a name. */
  named(name: string, value: Json, depth = 0): Json {
    return this.#judged(this.judge(name), value, depth);
  }

  readonly judge = (key: string): KeyVerdict => {
    return this.#verdicts.get(key) ?? remember(this.#verdicts, key, this.#judgeAfresh(key));
  };

  #judgeAfresh(key: string): KeyVerdict {
    const ending = key.slice(-MAX_CACHED_LENGTH);
    const normalized = normalizeKey(ending);
    if (this.#allowedKeys.has(normalized)) return "plain";
    return this.#secretKeys.some((secret) => normalized.endsWith(secret)) ? "secret" : judgeKey(ending);
  }

  #judged(verdict: KeyVerdict, value: Json, depth: number): Json {
    if (verdict === "plain") return this.value(value, depth);
    if (verdict === "reference") {
      const isNumber = typeof value !== "object" && /^[\d -]*$/.test(String(value));
      return isNumber && this.#patterns.length === 0 ? value : this.value(value, depth);
    }
    // Whether a secret is set is worth knowing, and gives nothing away.
    if (value === null || value === "" || typeof value === "boolean") return value;
    if (verdict !== "secret" && typeof value === "number") return this.value(value, depth);
    return verdict === "secretIfText" && typeof value !== "string" ? this.value(value, depth) : REDACTED;
  }

  #properties(object: JsonObject, depth: number): JsonObject {
    const keys = Object.keys(object);
    let copy: JsonObject | undefined;
    let namesakes = 1;
    for (const key of keys) {
      const value = object[key] as Json;
      const facts = this.#keys.get(key) ?? remember(this.#keys, key, this.#describeKey(key, depth));
      const verdict = facts.verdict === "plain" && HOLDING_KEYS.has(key) ? this.#judgeLabel(object) : facts.verdict;
      const redacted =
        key === "rawHeaders" && verdict === "plain" && Array.isArray(value)
          ? this.#rawHeaders(value, depth)
          : this.#judged(verdict, facts.isAddress ? anonymizeAddresses(value) : value, depth);
      if (!copy && redacted === value && facts.name === key) continue;
      copy ??= Object.fromEntries(Object.entries(object).slice(0, keys.indexOf(key)));
      const isTaken = facts.name !== key && Object.hasOwn(copy, facts.name);
      setProperty(copy, isTaken ? `${facts.name} (${++namesakes})` : facts.name, redacted);
    }
    return copy ?? object;
  }

  /** Node's requests, and so the errors of HTTP clients, hold headers as a flat list of names and values. */
  #rawHeaders(items: Json[], depth: number): Json[] {
    return items.map((item, index) => this.named(nameBefore(items, index), item, depth + 1));
  }

  #describeKey(key: string, depth: number): KeyFacts {
    const isAddress = this.#anonymizesIp && ADDRESS_KEY.test(normalizeKey(key));
    return { verdict: this.judge(key), name: this.text(key, depth), isAddress };
  }

  #judgeLabel(object: JsonObject): KeyVerdict {
    const label = object.key ?? object.field ?? object.name ?? object.path ?? object.setting;
    return typeof label === "string" ? this.judge(label) : "plain";
  }

  #items(items: Json[], depth: number): Json[] {
    let copy: Json[] | undefined;
    for (let index = 0; index < items.length; index++) {
      const item = items[index] as Json;
      const redacted = this.#item(item, items[index - 1], depth);
      if (redacted === item) continue;
      copy ??= [...items];
      copy[index] = redacted;
    }
    return copy ?? items;
  }

  #item(item: Json, previous: Json | undefined, depth: number): Json {
    // A command's arguments: ["--password", "…"].
    if (typeof previous === "string" && /^--[\w-]+$/.test(previous) && !(typeof item === "string" && item[0] === "-")) {
      return this.named(previous, item, depth);
    }
    // A list of entries: [["authorization", "…"]].
    if (Array.isArray(item) && item.length === 2 && typeof item[0] === "string" && depth < MAX_DEPTH) {
      const entry = [this.text(item[0], depth), this.named(item[0], item[1] as Json, depth + 1)];
      return entry[0] === item[0] && entry[1] === item[1] ? item : entry;
    }
    return this.value(item, depth);
  }

  #searchText(text: string, depth: number): string {
    let result = redactAssignments(redactShapes(this.#searchJson(text, depth)), this.judge);
    for (const pattern of this.#patterns) {
      const pieces = result.split(REDACTED).map((piece) => piece.replace(pattern, (match) => match && REDACTED));
      result = pieces.join(REDACTED);
    }
    return result;
  }

  #searchJson(text: string, depth: number): string {
    if (!/^\s?[[{]\s*["[{]/.test(text)) return text;
    let parsed: Json;
    try {
      parsed = JSON.parse(text);
    } catch {
      return text;
    }
    const redacted = this.value(parsed, depth + MAX_DEPTH / 4);
    return redacted === parsed ? text : JSON.stringify(redacted);
  }
}

function nameBefore(items: Json[], index: number): string {
  const name = items[index - 1];
  return index % 2 === 1 && typeof name === "string" ? name : "";
}

function remember<Value>(cache: Map<string, Value>, key: string, value: Value): Value {
  if (cache.size >= MAX_CACHE_SIZE) cache.clear();
  if (key.length <= MAX_CACHED_LENGTH) cache.set(detach(key), value);
  return value;
}

function anonymizeAddresses(value: Json): Json {
  if (Array.isArray(value)) return value.map((item) => (typeof item === "string" ? anonymizeAddresses(item) : item));
  if (typeof value !== "string" || value === "") return value;
  return value
    .split(",")
    .map((address) => anonymizeIp(address.trim()))
    .join(", ");
}
