import { isUtf8 } from "node:buffer";
import type { Json } from "../../sdk/src/event.js";
import { messageOf } from "../errors.js";
import { DecodedSize } from "../receive/decoded-size.js";
import { parseJson } from "../receive/json.js";
import type { App } from "./app.js";
import { Problem } from "./problem.js";

/** `curl -d` sends JSON as a form unless told otherwise, and `fetch` as plain text. */
const JSON_TYPES = ["application/json", "application/x-www-form-urlencoded", "text/plain"];

export function parseJsonBodies(app: App): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(JSON_TYPES, { parseAs: "buffer" }, async (_request: unknown, body: Buffer) =>
    parseBody(body),
  );
}

function parseBody(body: Buffer): Json | undefined {
  if (body.length === 0) return undefined;
  if (!isUtf8(body)) throw new Problem(400, "The body is not UTF-8 text.");
  const text = new TextDecoder().decode(body);
  new DecodedSize(body.length).addJson(text);
  try {
    return parseJson(text);
  } catch (error) {
    // V8's message may quote the body, and a secret in it.
    const position = /at position \d+/.exec(messageOf(error))?.[0];
    throw new Problem(400, `The body is not valid JSON${position ? ` (${position})` : ""}.`);
  }
}
