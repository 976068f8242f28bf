import { isJsonObject, type JsonObject } from "../../../sdk/src/event.js";
import { parseJson } from "../../receive/json.js";
import { encodingProblem } from "./decode.js";
import { findExtent } from "./json-extent.js";
import { MAX_ROW_LENGTH, type Place, type Row } from "./row.js";
import type { TextWindow } from "./text-window.js";

const LOOK_AHEAD = 2048;
const COMMENT_OR_FENCE = /^(?:\/\/|#|```)/;
const FIRST_LINES = /^\s*(?:(?:\/\/|#|```).*[\r\n]\s*)*(?:\{|\[\s*[{\]]|\S.*\}[\r\n]+\{")/;
/** An object that holds the rows in one of its first members: CloudTrail's `Records`, a Kubernetes list, a REST page. */
const ENVELOPE = new RegExp(
  String.raw`^\{(?:\s*"[^"]*"\s*:\s*(?:"[^"]*"|[\w.+-]+|\{[^{}]*\})\s*,)*` +
    String.raw`\s*"(?:records|events|items|data|rows|results|entries|logs|value|audit_?logs?)"\s*:\s*(?=\[\s*[{\]])`,
  "i",
);

const BROKEN = "it is not a whole JSON object. The rest of it, or of its line, is skipped.";
const TOO_LONG = `it is longer than ${MAX_ROW_LENGTH / 2 ** 20} MiB. The rest of its line is skipped.`;

/** Whether an object is an event itself, though it has a list in it. */
type IsEvent = (values: JsonObject) => boolean;

export function looksLikeJson(head: string): boolean {
  return FIRST_LINES.test(head);
}

/** Whether its backslashes come in pairs only, and some of them before what JSON escapes. */
export function looksCopied(head: string): boolean {
  return /\\\\["n]/.test(head) && !head.replaceAll("\\\\", "").slice(0, -1).includes("\\");
}

/** Reads JSON Lines as PostgreSQL's COPY writes them, with each backslash doubled. */
export async function* readCopiedJson(window: TextWindow): AsyncGenerator<Row> {
  while (await window.skipTo(/\S/)) {
    const place = { line: window.line };
    const line = await window.scan((text, ended) => /^[^\r\n]*(?=[\r\n])/.exec(ended ? `${text}\n` : text)?.[0]);
    await window.skipLine();
    yield line === undefined ? { place, problem: TOO_LONG } : toRow(line.replaceAll("\\\\", "\\"), place, window);
  }
}

/** Reads objects one after another, on one line each or on many, and the members of arrays. */
export async function* readJson(window: TextWindow, isEvent: IsEvent): AsyncGenerator<Row> {
  while (await window.skipTo(/[^\s,]/)) {
    await window.fill(LOOK_AHEAD);
    const envelope = await envelopeLength(window, isEvent);
    if (envelope !== undefined) yield* readEnvelope(window, envelope);
    else if (/^\[\s*[{\]]/.test(window.text)) yield* readArray(window);
    else if (COMMENT_OR_FENCE.test(window.text)) await window.skipLine();
    else yield await readObject(window, { line: window.line });
  }
}

async function envelopeLength(window: TextWindow, isEvent: IsEvent): Promise<number | undefined> {
  const opening = ENVELOPE.exec(window.text.slice(0, LOOK_AHEAD))?.[0];
  if (opening === undefined) return undefined;
  const extent = await window.scan(findExtent);
  const object = typeof extent === "object" ? window.text.slice(0, extent.end) : `${opening}[]}`;
  const values = parseObject(object);
  return values && isEvent(values) ? undefined : opening.length;
}

async function* readEnvelope(window: TextWindow, openingLength: number): AsyncGenerator<Row> {
  window.consume(openingLength);
  yield* readArray(window);
  const rest = await window.scan((text, ended) => findExtent(text, ended, ["{"]));
  if (typeof rest === "object") window.consume(rest.end);
}

async function* readArray(window: TextWindow): AsyncGenerator<Row> {
  window.consume(1);
  for (let item = 1; ; item++) {
    const next = await window.skipTo(/[^\s,]/);
    const place = { line: window.line, item };
    if (next === undefined) return yield { place, problem: "the file ends inside the array. Get a whole copy." };
    if (next === "]") return void window.consume(1);
    if (next === "{" || next === "[") yield await readObject(window, place);
    else yield await skipScalar(window, place);
  }
}

async function readObject(window: TextWindow, place: Place): Promise<Row> {
  const extent = /^[{[]/.test(window.text) ? await window.scan(findExtent) : "broken";
  if (typeof extent !== "object") {
    await skipBrokenObject(window);
    return { place, problem: extent ? BROKEN : TOO_LONG };
  }
  return toRow(window.consume(extent.end), place, window);
}

function toRow(text: string, place: Place, window: TextWindow): Row {
  const problem = encodingProblem(text, window.encoding);
  if (problem) return { place, problem };
  const values = parseObject(text);
  // The parser's own message is left out, because it quotes the text, which may hold a secret.
  if (!values) return { place, problem: "it is not a valid JSON object. Look for a stray comma, quote or backslash." };
  return { place, values };
}

function parseObject(text: string): JsonObject | undefined {
  try {
    const value = parseJson(text);
    return isJsonObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

async function skipScalar(window: TextWindow, place: Place): Promise<Row> {
  await window.fill(LOOK_AHEAD);
  window.consume(/^"(?:[^"\\\r\n]|\\.)*"/.exec(window.text.slice(0, LOOK_AHEAD))?.[0].length ?? 1);
  await window.skipTo(/[,\]\r\n]/);
  return { place, problem: "it is not a JSON object." };
}

/** Skips one line, or, of an object that is laid out on many, all lines as deep as its members and its last brace. */
async function skipBrokenObject(window: TextWindow): Promise<void> {
  const indent = /^\{ *[\r\n]+([ \t]+)"/.exec(window.text)?.[1];
  do {
    await window.skipLine();
    await window.fill(LOOK_AHEAD);
  } while (indent !== undefined && window.text.startsWith(indent));
  if (indent !== undefined) window.consume(/^\s*\}/.exec(window.text)?.[0].length ?? 0);
}
