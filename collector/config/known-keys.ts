import { closest } from "fastest-levenshtein";
import { z } from "zod";
import { configSchema } from "./schema.js";

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Every key that the configuration takes, as dotted paths. `*` stands for a list's item or a name of the user's. */
export function knownKeys(): string[] {
  return keysBelow(describeConfig(), "");
}

export function describeUnknownKey(path: PropertyKey[], key: string): string {
  const parent = path.reduce<JsonSchema | undefined>((schema, step) => childOf(schema, String(step)), describeConfig());
  const siblings = Object.keys(parent?.properties ?? {});
  const unknown = `unknown key ${JSON.stringify(key)}${path.length > 0 ? ` in ${path.join(".")}` : ""}.`;
  if (siblings.length === 0) return unknown;
  if (key === "pipelines") return `${unknown} The order is fixed here, and a part is on when it is present. Remove it.`;
  return `${unknown} Did you mean "${closest(key.toLowerCase(), siblings)}"? The keys here are: ${siblings.join(", ")}.`;
}

/** Sections check their keys after a first step, so it is the output side of the schema that names them. */
function describeConfig(): JsonSchema {
  return z.toJSONSchema(configSchema, { io: "output", unrepresentable: "any" });
}

function childOf(schema: JsonSchema | undefined, step: string): JsonSchema | undefined {
  // An output's key is `type/name`.
  const child = schema?.properties?.[step.split("/")[0] ?? step] ?? schema?.items ?? schema?.additionalProperties;
  return typeof child === "object" && !Array.isArray(child) ? child : undefined;
}

function keysBelow(schema: JsonSchema | undefined, prefix: string): string[] {
  if (!schema) return [];
  if (!schema.properties) return keysBelow(childOf(schema, "*"), `${prefix}*.`);
  return Object.keys(schema.properties).flatMap((key) => [
    prefix + key,
    ...keysBelow(childOf(schema, key), `${prefix}${key}.`),
  ]);
}
