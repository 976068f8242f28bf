import { z } from "zod";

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
  const match = /^(?:\[([\da-fA-F:.]+)\]|([\w.-]*)):(\d{1,5})$/.exec(text);
  if (!match || Number(match[3]) > 65535) return undefined;
  return { host: match[1] ?? (match[2] || "0.0.0.0"), port: Number(match[3]) };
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
  return z.preprocess((value) => value ?? {}, z.strictObject(shape));
}
