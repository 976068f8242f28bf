import type { FastifyRequest } from "fastify";
import type { Json } from "../../sdk/src/event.js";
import { messageOf } from "../errors.js";
import { DecodedSize } from "../receive/decoded-size.js";
import { parseJson } from "../receive/json.js";
import { decodeUnicode } from "../text-encoding.js";
import type { App } from "./app.js";
import { toHttpError } from "./ingest-bodies.js";
import { Problem } from "./problem.js";

/** A whole object on the first line, and another on the next. No single JSON value starts so. */
const JSON_LINES = /^\s*\{[^\n]*\}[ \t\r]*\n\s*\{/;

/** What a body that is not JSON often is, by its start. */
const LOOKALIKES: [start: RegExp, advice: string][] = [
  [/^\s*'|^\s*[[{\s]*\{\s*['\w]/, "Keys and text need double quotes, which a shell may have removed."],
  [/^(?:[\w.%[\]-]+=|--)/, "It looks like a form. Send JSON as the whole body."],
  [/^@/, "It looks like a file's name. With curl, write --data-binary @FILE."],
];

/** The content type is not asked: `curl -d` calls JSON a form, `fetch` plain text, and some clients nothing. */
export function parseJsonBodies(app: App): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (request: FastifyRequest, body: Buffer) => {
    if (request.is404 || body.length === 0) return undefined;
    const text = decodeUnicode(body);
    if (text === undefined) {
      throw new Problem(400, "The body is not UTF-8 text. If it is compressed, say so in Content-Encoding.");
    }
    try {
      new DecodedSize(body.length, (bytes) => request.upload?.countAs(bytes)).addJson(text);
    } catch (error) {
      throw toHttpError(error);
    }
    return JSON_LINES.test(text) ? parseLines(text) : parse(text, "The body");
  });
}

function parseLines(text: string): Json[] {
  const values: Json[] = [];
  for (let start = 0, number = 1; start < text.length; number++) {
    const end = text.indexOf("\n", start) + 1 || text.length;
    const line = text.slice(start, end);
    if (line.trim() !== "") values.push(parse(line, `Line ${number}`));
    start = end;
  }
  return values;
}

function parse(text: string, subject: string): Json {
  try {
    return parseJson(text);
  } catch (error) {
    // V8's message may quote the body, and a secret in it.
    const position = /at position \d+/.exec(messageOf(error))?.[0];
    const advice = LOOKALIKES.find(([start]) => start.test(text.slice(0, 100)))?.[1];
    const problem = `${subject} is not valid JSON${position ? ` (${position})` : ""}.`;
    throw new Problem(400, advice ? `${problem} ${advice}` : problem);
  }
}
