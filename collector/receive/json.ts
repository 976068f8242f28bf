import type { Json } from "../../sdk/src/event.js";

/** Where a number that a double cannot hold may start. It also matches inside strings, which only costs time. */
const MAYBE_UNSAFE_NUMBER = /(?:^|[:,[\s])-?(?:\d{16}|\d[\d.]{0,400}[eE]\+?\d{3})/;
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;
const INTEGER = /^-?[1-9]\d*$/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const COLON_NEXT = /\s*:/y;

/**
 * `JSON.parse`, except that a number it would damage stays the string of its digits: an integer beyond ±2^53, or
 * anything too large for a double. Throws a `SyntaxError` on text that is not JSON.
 */
export function parseJson(text: string): Json {
  return JSON.parse(MAYBE_UNSAFE_NUMBER.test(text) ? quoteUnsafeNumbers(text) : text);
}

function quoteUnsafeNumbers(text: string): string {
  let quoted = "";
  let copiedTo = 0;
  QUOTE_OR_NUMBER.lastIndex = 0;
  for (let match = QUOTE_OR_NUMBER.exec(text); match; match = QUOTE_OR_NUMBER.exec(text)) {
    const [token] = match;
    const end = match.index + token.length;
    if (token === '"') {
      QUOTE_OR_NUMBER.lastIndex = endOfString(text, end);
    } else if (isUnsafe(token) && !isKeyPosition(text, end)) {
      quoted += `${text.slice(copiedTo, match.index)}"${token}"`;
      copiedTo = end;
    }
  }
  return quoted + text.slice(copiedTo);
}

function isUnsafe(token: string): boolean {
  const value = Number(token);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return false;
  return INTEGER.test(token) || (!Number.isFinite(value) && NUMBER.test(token));
}

/** Quoting a number there would turn invalid JSON into valid. */
function isKeyPosition(text: string, end: number): boolean {
  COLON_NEXT.lastIndex = end;
  return COLON_NEXT.test(text);
}

/** The index after the closing quote. A regular expression would overflow its stack on a long string. */
function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start); quote !== -1; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text[quote - 1 - backslashes] === "\\") backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  return text.length;
}
