import { closest } from "fastest-levenshtein";
import type { FastifySchemaCompiler } from "fastify";
import { z } from "zod";
import { Problem } from "./problem.js";

const MAX_MISTAKES = 5;

/** Checks a route's query, parameters and body against its zod schemas. A mistake is a 400 that names it. */
export const validatorCompiler: FastifySchemaCompiler<z.ZodType> =
  ({ schema, httpPart }) =>
  (input) => {
    const result = schema.safeParse(input);
    if (result.success) return { value: result.data };
    const errors = findMistakes(result.error, schema, httpPart === "body" ? "field" : "parameter");
    // A check may add members of its own, such as the position of a mistake in a filter.
    const pointers = result.error.issues.map((issue) => (issue.code === "custom" ? issue.params : undefined));
    return {
      error: new Problem(400, errors.map(({ detail }) => detail).join(" "), Object.assign({ errors }, ...pointers)),
    };
  };

function findMistakes(error: z.ZodError, schema: z.ZodType, noun: string): { name: string; detail: string }[] {
  const mistakes = error.issues.flatMap((issue) => {
    const name = issue.path.join(".");
    if (issue.code !== "unrecognized_keys") {
      const message = issue.message.replace(/^Invalid (input|option): /, "").replace(/\.$/, "");
      return { name, detail: name === "" ? `Invalid input: ${message}.` : `Invalid ${noun} ${name}: ${message}.` };
    }
    const known = name === "" && schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
    return issue.keys.slice(0, MAX_MISTAKES).map((fullKey) => {
      const key = fullKey.slice(0, 100);
      const path = name === "" ? key : `${name}.${key}`;
      const hint = known.length > 0 ? ` The nearest is ${closest(key, known)}.` : "";
      return { name: path, detail: `Unknown ${noun} ${JSON.stringify(path)}.${hint}` };
    });
  });
  return mistakes.slice(0, MAX_MISTAKES);
}
