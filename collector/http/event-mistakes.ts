import { closest, distance } from "fastest-levenshtein";
import type { z } from "zod";
import { isJsonObject, type Json } from "../../sdk/src/event.js";
import { cutText } from "../../sdk/src/values.js";
import { FIELDS, NAMES, simplify } from "../import/map/fields.js";

const MAX_MISTAKES = 5;
const MAX_NAME_LENGTH = 100;
const MAX_TYPOS = 2;
const EXAMPLE = '{"action":"user.login"}';
const KNOWN_NAMES = [...new Set(FIELDS.flatMap((field) => [field, field.replace(/\..*/, "")]))];

/** What to send, for the fields that people often give another type. */
const FORMS = new Map([
  ["action", 'text such as "user.login"'],
  ["time", "an RFC 3339 time such as 2026-01-31T09:30:00Z"],
  ["actor", 'an object such as {"id":"u_1"}'],
  ["actor.roles", 'a list such as ["admin"]'],
  ["target", 'an object such as {"type":"invoice","id":"in_9"}'],
  ["error", 'an object such as {"message":"Locked"}'],
  ["changes", 'an object such as {"before":…,"after":…}'],
  ["client", 'an object such as {"ip":"203.0.113.7"}'],
]);

/** Says why REST cannot take a record as an event, and what to send. It repeats no value, which may be a secret. */
export function describeMistakes(record: Json, error: z.ZodError): string {
  if (typeof record === "string") return `An event is an object such as ${EXAMPLE}, not text. Was it encoded twice?`;
  if (!isJsonObject(record)) return `An event is an object such as ${EXAMPLE}.`;
  if ("resourceLogs" in record) return "This is OTLP. Send it to /v1/logs.";
  if (Array.isArray(record.events) && !record.action) return 'Send the array itself, without {"events":…} around it.';
  return error.issues.slice(0, MAX_MISTAKES).flatMap(describeIssue).slice(0, MAX_MISTAKES).join(" ");
}

function describeIssue(issue: z.core.$ZodIssue): string[] {
  const name = issue.path.join(".");
  if (issue.code === "unrecognized_keys") {
    return issue.keys.slice(0, MAX_MISTAKES).map((key) => describeUnknown(name, cutText(key, MAX_NAME_LENGTH)));
  }
  const form = issue.code === "invalid_type" ? FORMS.get(name) : undefined;
  const message = form ? `expected ${form}` : issue.message.replace(/^Invalid (input|option): /, "");
  return [`Invalid field ${name}: ${message}.`];
}

function describeUnknown(parent: string, key: string): string {
  const path = parent === "" ? key : `${parent}.${key}`;
  const unknown = `Unknown field ${JSON.stringify(path)}.`;
  const usual = NAMES.find(([, names]) => names.includes(simplify(path)) || names.includes(simplify(key)))?.[0];
  if (usual) return `${unknown} Send it as ${nested(usual)}.`;
  const nearest = closest(path, KNOWN_NAMES);
  if (distance(path, nearest) <= MAX_TYPOS) return `${unknown} The nearest is ${nearest}.`;
  return `${unknown} Data of your own goes in details.`;
}

/** `actor.id` as `{"actor":{"id":…}}`, since a key with a dot in it is no field either. */
function nested(field: string): string {
  return field.split(".").reduceRight((inner, key) => `{"${key}":${inner}}`, "…");
}
