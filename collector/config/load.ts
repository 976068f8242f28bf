import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument, visit } from "yaml";
import type { z } from "zod";
import { messageOf, UserError } from "../errors.js";
import { describeUnknownKey } from "./known-keys.js";
import { type Config, configSchema } from "./schema.js";
import { substitute } from "./substitute.js";

const FILE_NAME = "otel-config.yaml";

/** The file in the current directory, else the one that ships with the package. */
export function defaultConfigFile(): string {
  return existsSync(FILE_NAME) ? FILE_NAME : fileURLToPath(new URL(`../../../${FILE_NAME}`, import.meta.url));
}

/** Reads and checks a configuration. Every mistake is reported as `file:line: what`. */
export function loadConfig(file: string, environment: NodeJS.ProcessEnv = process.env): Config {
  const lineCounter = new LineCounter();
  const text = readText(file);
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset: number, message: string): string => `${file}:${lineCounter.linePos(offset).line}: ${message}`;

  const [syntaxError] = document.errors;
  if (syntaxError) {
    // The parser may point at the end of the line before.
    const [offset] = syntaxError.pos;
    throw new UserError(at(offset + Math.max(0, text.slice(offset).search(/\S/)), syntaxError.message));
  }

  visit(document, {
    Scalar(key, node) {
      if (key === "key" || typeof node.value !== "string") return;
      try {
        node.value = substitute(node.value, node.type === "PLAIN", environment);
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

/** YAML may be UTF-8 or UTF-16, which its first two bytes tell apart (YAML 1.2, section 5.2). */
function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new UserError(`Cannot read the configuration ${file}: ${messageOf(error)}`);
  }
  const [first, second] = bytes;
  const encoding = first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch {
    throw new UserError(`${file} is not ${encoding.toUpperCase()} text. Save it as UTF-8.`);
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
