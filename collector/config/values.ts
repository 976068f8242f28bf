import { isIPv6 } from "node:net";
import { z } from "zod";
import { isJsonObject } from "../../sdk/src/event.js";

const UNIT_MILLIS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 7 * 86_400_000,
  y: 365 * 86_400_000,
};

/** Reads `30s`, `1h30m`, `90d` or `7y` as milliseconds. */
export function parseDuration(text: string): number | undefined {
  if (!/^(\d+(\.\d+)?(ms|[smhdwy]))+$/.test(text)) return undefined;
  let millis = 0;
  for (const [, count, unit = ""] of text.matchAll(/([\d.]+)([a-z]+)/g)) {
    millis += Number(count) * (UNIT_MILLIS[unit] ?? 0);
  }
  return Math.round(millis);
}

/** A value that `parse` reads from its text. `expected` completes the sentence "expected …". */
export function parsed<Value>(parse: (text: string) => Value | undefined, expected: string) {
  return z.union([z.string(), z.number()], `expected ${expected}`).transform((input, context) => {
    const value = parse(String(input));
    if (value !== undefined) return value;
    context.addIssue({ code: "custom", message: `expected ${expected}, not ${JSON.stringify(input)}` });
    return z.NEVER;
  });
}

/** Milliseconds. */
export const duration = parsed(parseDuration, "a duration such as 30s, 12h or 90d");

/** Bytes. */
export const byteSize = parsed((text) => {
  const match = /^(\d+)\s*(?:([KMG])iB)?$/.exec(text);
  return match ? Number(match[1]) * 1024 ** " KMG".indexOf(match[2] ?? " ") : undefined;
}, "a size such as 1048576 or 64MiB");

export interface Address {
  host: string;
  port: number;
}

export const listenAddress = parsed((text): Address | undefined => {
  const [, written, port] = /^(.*):(\d{1,5})$/.exec(text) ?? [];
  if (written === undefined || Number(port) > 65535) return undefined;
  const host = written.replace(/^\[(.+)\]$/, "$1") || "0.0.0.0";
  return isIPv6(host) || /^[\w.-]+$/.test(host) ? { host, port: Number(port) } : undefined;
}, "host:port, such as 127.0.0.1:4318");

/** A configured secret. It prints as a mark, so that no log line or event holds it by accident. */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
  }

  reveal(): string {
    return this.#value;
  }

  toJSON(): string {
    return "[REDACTED]";
  }
}

export const secret = z.string("expected text; put it in quotes").transform((value) => new Secret(value));

/** A part of the file that is on when present, even with nothing under it. Add `.optional()` or `.prefault({})`. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.preprocess((value) => withEmptyLists(value ?? {}, shape), z.strictObject(shape));
}

/** YAML gives null for a list whose items are all commented out. */
function withEmptyLists(value: unknown, shape: z.ZodRawShape): unknown {
  if (!isJsonObject(value)) return value;
  const takesList = (key: string): boolean => {
    const schema = Object.hasOwn(shape, key) ? shape[key] : undefined;
    return schema !== undefined && z.safeParse(schema, []).success;
  };
  const emptyLists = Object.keys(value).filter((key) => value[key] === null && takesList(key));
  return { ...value, ...Object.fromEntries(emptyLists.map((key) => [key, []])) };
}
