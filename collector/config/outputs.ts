import { closest } from "fastest-levenshtein";
import { z } from "zod";
import { filterSchema } from "../query/filter.js";
import { duration, parseDuration, parsed, Secret, section } from "./values.js";

const DAY_MILLIS = 86_400_000;
const MIN_SECRET_BYTES = 24;
const NAME = /^[\w.-]{1,64}$/;

/** Kept as text, so that a `config.edit` shows it as it was written. */
const filter = z.string("expected a filter such as action:key.* AND outcome:failure").superRefine((text, context) => {
  for (const { message } of filterSchema.shape.filter.safeParse(text).error?.issues ?? []) {
    context.addIssue({ code: "custom", message });
  }
});

const startAt = z.enum(["beginning", "end"]);
const wait = duration.refine((millis) => millis > 0 && millis <= DAY_MILLIS, "expected more than 0s, and at most 24h");

/** A refusal never repeats the value. */
function secretText(isValid: (text: string) => boolean, expected: string) {
  return z
    .string(`expected ${expected}`)
    .trim()
    .refine(isValid, `expected ${expected}`)
    .transform((text) => new Secret(text));
}

/** The whole address is a secret: Slack's is, and others carry a key in the path or the query. */
const endpoint = secretText((text) => /^https?:\/\//i.test(text) && URL.canParse(text), "an http or https address");

const EXPECTED_SECRET = `whsec_ and at least ${MIN_SECRET_BYTES} bytes in base64. Make one with: echo whsec_$(openssl rand -base64 32)`;

const signingSecret = secretText(
  (text) =>
    /^whsec_[A-Za-z0-9+/]+={0,2}$/.test(text) && Buffer.from(text.slice(6), "base64").length >= MIN_SECRET_BYTES,
  EXPECTED_SECRET,
);
const signingSecrets = z.union(
  [signingSecret.transform((secret) => [secret]), z.array(signingSecret).min(1)],
  `expected ${EXPECTED_SECRET}`,
);

const retry = section({
  initial_interval: wait.prefault("1s"),
  max_interval: wait.prefault("1m"),
  /** Without it, an event that the receiver refuses is offered for ever, and holds up those after it. */
  drop_refused_after: duration.optional(),
});

const httpKeys = {
  endpoint,
  headers: z
    .record(
      z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/),
      secretText((text) => /^[\t\x20-\x7e]*$/.test(text), "one line of ASCII text, in quotes"),
    )
    .default({}),
  timeout: wait.prefault("15s"),
  tls: section({ ca_file: z.string().optional(), cert_file: z.string().optional(), key_file: z.string().optional() })
    .refine((tls) => !tls.cert_file === !tls.key_file, "expected both cert_file and key_file, or neither")
    .optional(),
  retry_on_failure: retry.prefault({}),
};

const fileSchema = section({
  filter: filter.optional(),
  start_at: startAt.default("beginning"),
  /** Default: a folder of the data directory. */
  directory: z.string().min(1).optional(),
  ttl: parsed((text) => {
    const millis = text === "0" || text === "forever" ? Number.POSITIVE_INFINITY : parseDuration(text);
    return millis !== undefined && millis >= DAY_MILLIS ? millis : undefined;
  }, "a duration of a day or more, such as 90d or 7y, or forever").prefault("forever"),
});

const webhookSchema = section({
  filter: filter.optional(),
  start_at: startAt.default("end"),
  ...httpKeys,
  secret: signingSecrets,
  max_batch_size: z.int().min(1).max(1000).default(1),
});

const otlpSchema = section({
  filter: filter.optional(),
  start_at: startAt.default("end"),
  ...httpKeys,
  endpoint: endpoint.optional(),
  logs_endpoint: endpoint.optional(),
  encoding: z.enum(["proto", "json"]).default("proto"),
  compression: z.enum(["gzip", "none"]).default("gzip"),
  max_batch_size: z.int().min(1).max(5000).default(1000),
}).refine((otlp) => otlp.endpoint ?? otlp.logs_endpoint, "expected an endpoint or a logs_endpoint");

const KEY_ALIASES: Record<string, string> = { ip: "client.ip", actor: "actor.id", target: "target.id" };
const KEY_FIELDS =
  `action outcome tenant service environment sessionId requestId traceId tokenId client.ip client.userAgent
  actor.id actor.type actor.name actor.email target.type target.id target.name error.type`.split(/\s+/);

const keyField = z
  .string()
  .transform((name) => (Object.hasOwn(KEY_ALIASES, name) ? (KEY_ALIASES[name] as string) : name))
  .refine((name) => KEY_FIELDS.includes(name) || /^(details|attributes|resource)\../.test(name), {
    error: ({ input }) =>
      `expected a field of the event, or a path into details, attributes or resource. The nearest is ${closest(String(input), KEY_FIELDS)}`,
  });

const alertSchema = section({
  filter,
  description: z.string().max(500).optional(),
  group_by: z
    .preprocess((value) => (typeof value === "string" ? [value] : value), z.array(keyField).max(5))
    .default([]),
  threshold: z.int().min(1).max(1000).default(1),
  window: duration.refine((millis) => millis > 0, "expected more than 0s").optional(),
  /** Default: the window. */
  cooldown: duration.optional(),
  webhook: section({
    ...httpKeys,
    format: z.enum(["plain", "slack"]).default("plain"),
    secret: signingSecrets.optional(),
  }).optional(),
})
  .refine((rule) => rule.threshold === 1 || rule.window, "a threshold needs a window, such as window: 1m")
  .refine((rule) => rule.threshold > 1 || !rule.window, "a window needs a threshold of 2 or more");

const SCHEMAS = { file: fileSchema, webhook: webhookSchema, otlphttp: otlpSchema, alert: alertSchema };

export type OutputType = keyof typeof SCHEMAS;
export type FileConfig = z.output<typeof fileSchema>;
export type WebhookConfig = z.output<typeof webhookSchema>;
export type OtlpConfig = z.output<typeof otlpSchema>;
export type AlertConfig = z.output<typeof alertSchema>;
export type RetryConfig = z.output<typeof retry>;
export type HttpOutputConfig = Pick<WebhookConfig, "headers" | "timeout" | "tls" | "retry_on_failure">;

export const OUTPUT_TYPES = Object.keys(SCHEMAS) as OutputType[];

/** `exporters`: the given keys, and outputs. As in the stock Collector, an output's key is `type` or `type/name`. */
export function exportersSchema<Shape extends z.ZodRawShape>(shape: Shape) {
  const exporters = z
    .object({ ...shape, ...z.object(SCHEMAS).partial().shape })
    .catchall(z.unknown())
    .superRefine((value, context) => {
      for (const key of Object.keys(value)) {
        if (!Object.hasOwn(shape, key) && !Object.hasOwn(SCHEMAS, key)) parseNamed(value, key, context);
      }
    });
  return z.preprocess((value) => value ?? {}, exporters);
}

/** The configured outputs of one type, each with its key. */
export function outputsOf<Type extends OutputType>(exporters: object, type: Type) {
  const entries = Object.entries(exporters).filter(([key, value]) => key.split("/")[0] === type && value !== undefined);
  return entries as [name: string, config: z.output<(typeof SCHEMAS)[Type]>][];
}

export const outputsSchema = section({
  lease: duration.refine((millis) => millis >= 1000 && millis <= DAY_MILLIS, "expected 1s to 24h").prefault("15s"),
});

function parseNamed(exporters: Record<string, unknown>, key: string, context: z.RefinementCtx): void {
  const type = OUTPUT_TYPES.find((candidate) => key.startsWith(`${candidate}/`));
  if (!type) {
    context.addIssue({ code: "unrecognized_keys", keys: [key] });
    return;
  }
  if (!NAME.test(key.slice(type.length + 1))) {
    const message = "expected a name of up to 64 letters, digits, dots, hyphens and underscores after the slash";
    context.addIssue({ code: "custom", path: [key], message });
    return;
  }
  const result = SCHEMAS[type].safeParse(exporters[key]);
  if (result.success) exporters[key] = result.data;
  for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue, path: [key, ...issue.path] });
}
