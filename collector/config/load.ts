import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Document, type ErrorCode, isMap, isNode, isScalar, LineCounter, parseDocument, visit } from "yaml";
import type { z } from "zod";
import { messageOf, UserError } from "../errors.js";
import { describeUnknownKey } from "./known-keys.js";
import { readText } from "./read-text.js";
import { type Config, configSchema } from "./schema.js";
import { substitute } from "./substitute.js";

const FILE_NAME = "otel-config.yaml";

/** In place of the parser's messages where they speak of its API, or quote what may be a secret. */
const SYNTAX_ADVICE: Partial<Record<ErrorCode, string>> = {
  MULTIPLE_DOCS: "a second YAML document starts here. Remove the line with ---.",
  TAG_RESOLVE_FAILED: "YAML reads a value that starts with ! as a tag. Put it in quotes.",
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an escape. Use single quotes for paths and patterns.",
  DUPLICATE_KEY: "this key stands here a second time, and keys must be unique. Put what it holds under the first.",
};

/** The file in the current directory, else the one that ships with the package. */
export function defaultConfigFile(): string {
  const local = [FILE_NAME, FILE_NAME.replace(/yaml$/, "yml")].find((name) => existsSync(name));
  return local ?? fileURLToPath(new URL(`../../../${FILE_NAME}`, import.meta.url));
}

/** Reads and checks a configuration. Every mistake is reported as `file:line: what`. */
export function loadConfig(file: string, environment: NodeJS.ProcessEnv = process.env): Config {
  const lineCounter = new LineCounter();
  const text = readText(file);
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset: number, message: string): string => `${file}:${lineCounter.linePos(offset).line}: ${message}`;

  // The parser only warns of an unknown tag, and would read `password: !abc` as empty.
  const [syntaxError] = [...document.errors, ...document.warnings];
  if (syntaxError) {
    // The parser may point at the end of the line before.
    const [offset] = syntaxError.pos;
    const start = offset + Math.max(0, text.slice(offset).search(/\S/));
    throw new UserError(at(start, SYNTAX_ADVICE[syntaxError.code] ?? syntaxError.message));
  }

  visit(document, {
    Alias(_key, node) {
      if (node.resolve(document)) return;
      const message = "no anchor above has this name. If it is text that starts with *, put it in quotes.";
      throw new UserError(at(node.range?.[0] ?? 0, message));
    },
    Scalar(key, node) {
      if (typeof node.value !== "string") return;
      try {
        if (node.type === "PLAIN") refuseTypography(node.value);
        if (key !== "key") node.value = substitute(node.value, node.type === "PLAIN", environment);
      } catch (error) {
        throw new UserError(at(node.range?.[0] ?? 0, messageOf(error)));
      }
    },
  });

  const result = configSchema.safeParse(toValue(document, file));
  if (result.success) return result.data;
  const mistakes = result.error.issues.flatMap(describeIssue);
  throw new UserError(mistakes.map(({ path, message }) => at(offsetOf(document, path), message)).join("\n"));
}

/** Word processors and web pages put in characters that look like YAML's own, and that YAML takes for text. */
function refuseTypography(unquoted: string): void {
  if (/^[“”„‘’]/.test(unquoted)) throw new Error("these are curly quotes. Type straight ones.");
  if (/^[\u00a0\u200b]|[\u00a0\u200b]$|:\u00a0/.test(unquoted)) {
    throw new Error("this line holds a no-break or zero-width space. Type it again with plain spaces.");
  }
}

/** A key whose variable is unset is left out, so that its default holds. */
function toValue(document: Document, file: string): unknown {
  try {
    return document.toJS({ reviver: (_key, value) => value });
  } catch (error) {
    throw new UserError(`${file}: ${messageOf(error)}`);
  }
}

function describeIssue(issue: z.core.$ZodIssue): { path: PropertyKey[]; message: string }[] {
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => ({ path: [...issue.path, key], message: describeUnknownKey(issue.path, key) }));
  }
  const message = issue.message.replace(/^Invalid (input|option): /, "");
  return [{ path: issue.path, message: `${issue.path.join(".") || "the file"}: ${message}` }];
}

/** Where the key at `path` stands, or else the nearest thing around it. */
function offsetOf(document: Document, path: PropertyKey[]): number {
  if (path.length === 0) return 0;
  const parentPath = path.slice(0, -1);
  const parent = document.getIn(parentPath, true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
    : document.getIn(path, true);
  return isNode(node) && node.range ? node.range[0] : offsetOf(document, parentPath);
}
