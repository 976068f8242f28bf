import { z } from "zod";
import {
  ACTOR_TYPES,
  type AuditEvent,
  isJsonObject,
  type Json,
  type JsonObject,
  MAX_ACTION_LENGTH,
  MAX_ID_LENGTH,
  OUTCOMES,
} from "../../sdk/src/event.js";
import { parseColumnTime } from "../store/column-time.js";

/** Null and empty text count as absent, as many serialisers write them for a field that is not set. */
function optional<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => (value === null || value === "" ? undefined : value), schema.optional());
}

/** A number is taken as its digits, since ids often are numbers. */
function textOf(schema: z.ZodString) {
  return z.preprocess((value) => (typeof value === "number" ? String(value) : value), schema);
}

function hex(digits: number) {
  return z
    .string()
    .regex(new RegExp(`^[0-9a-fA-F]{${digits}}$`), `expected ${digits} hex digits`)
    .toLowerCase();
}

const text = optional(textOf(z.string()));
/** These come from the JSON parser, so they are not walked again. */
const json = z.custom<Json>().meta({ description: "Any JSON" });
const jsonObject = z.custom<JsonObject>(isJsonObject, "expected an object").meta({ type: "object" });

const time = z
  .string()
  .refine(
    (value) => parseColumnTime(value) !== undefined,
    "expected an RFC 3339 time with an offset, such as 2026-01-31T09:30:00Z, from 1900 to 2261",
  );

const fields = {
  id: optional(textOf(z.string().max(MAX_ID_LENGTH))),
  time: optional(time),
  action: z.string().min(1).max(MAX_ACTION_LENGTH),
  outcome: optional(z.enum(OUTCOMES)),
  actor: optional(
    z.strictObject({
      id: text,
      type: optional(z.enum(ACTOR_TYPES)),
      name: text,
      email: text,
      roles: optional(z.array(textOf(z.string()))),
    }),
  ),
  target: optional(z.strictObject({ type: text, id: text, name: text })),
  tenant: text,
  service: text,
  environment: text,
  summary: text,
  error: optional(z.strictObject({ type: text, message: text })),
  changes: optional(
    z.strictObject({ before: json.optional(), after: json.optional(), changed: optional(z.array(z.string())) }),
  ),
  details: json.optional(),
  client: optional(z.strictObject({ ip: text, userAgent: text })),
  sessionId: text,
  requestId: text,
  traceId: optional(hex(32)),
  spanId: optional(hex(16)),
  attributes: optional(jsonObject),
  resource: optional(jsonObject),
} satisfies { [Field in keyof AuditEvent]-?: z.ZodType<AuditEvent[Field]> };

const ignored = z.unknown().optional().describe("Set by the collector. Ignored, so that an export can be sent back.");

/** An event as REST takes it. */
export const sentEventSchema = z.strictObject({
  ...fields,
  receivedAt: ignored,
  expiresAt: ignored,
  tokenId: ignored,
  commit: ignored,
  erased: ignored,
});

/** An event as REST returns it. */
export const storedEventSchema = z.object({
  ...fields,
  id: z.string(),
  time: z.string(),
  outcome: z.enum(OUTCOMES),
  receivedAt: z.string(),
  expiresAt: z.string().optional(),
  tokenId: z.string(),
  commit: z.object({ chain: z.string(), sequence: z.number(), position: z.number() }),
  erased: z.literal(true).optional(),
});
