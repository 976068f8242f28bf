import { messageOf } from "../errors.js";
import { parseJson } from "../receive/json.js";
import type { App } from "./app.js";
import { Problem } from "./problem.js";

/** `curl -d` sends JSON as a form unless told otherwise, and `fetch` as plain text. */
const JSON_TYPES = ["application/json", "application/x-www-form-urlencoded", "text/plain"];

const utf8 = new TextDecoder("utf-8", { fatal: true });

export function parseJsonBodies(app: App): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(JSON_TYPES, { parseAs: "buffer" }, async (_request: unknown, body: Buffer) => {
    try {
      return body.length === 0 ? undefined : parseJson(utf8.decode(body));
    } catch (error) {
      // V8's message may quote the body, and a secret in it.
      const position = /at position \d+/.exec(messageOf(error))?.[0];
      const cause = error instanceof SyntaxError ? "valid JSON" : "UTF-8 text";
      throw new Problem(400, `The body is not ${cause}${position ? ` (${position})` : ""}.`);
    }
  });
}
