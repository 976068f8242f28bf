import type { KeyVerdict } from "./keys.js";
import { REDACTED } from "./shapes.js";

/** `name=`, `name: `, `"name":`, `user[name]=`, `name%3D` or `--name `. The look-behind keeps the scan linear. */
const NAME =
  /(?<![\w.-])(?:([\w.-]{2,80})(\]?\\{0,7}["']?[ \t]{0,8}(?:=>|[=:]|%3D)[ \t]{0,8})|(--[\w-]{2,80})[ \t]{1,8}(?!-))/g;
const OPENING_QUOTE = /\\{0,7}["']/y;
const WORD_END = /\s|&[\w.-]{1,80}=|\\{0,7}["'](?:$|[\s,}\]])/g;
const QUERY_VALUE = /[^\s&#"'\\]*/y;
const JSON_SCALAR = /[^\s,}\]]*/y;
const HEADER_VALUE = /(?:[^\r\n"'\\]|(?<==)"[^\r\n"]{0,4096}"){0,8192}[^\r\n"'\\]*/y;
const WHOLE_LINE_HEADER = /(?:authorization|cookie)$/i;
const NO_SECRET = /^(?:true|false|null|undefined|)$/;
/** The second half of a permission such as `secrets:read`. */
const PERMISSION = /^(?:read|write|list|get|create|update|delete|revoke|rotate|manage|admin|\*)\W?$/;

/** Matches all text in which `NAME` could, but for a time of day and a route's `/:id`. */
export const ASSIGNMENT_HINT = /[=:%-](?<==|%|--|[^/\d]:|[A-Za-z_]\d:)/;

interface Span {
  start: number;
  end: number;
  /** Put around the mark where the text is JSON, so that it stays JSON. */
  quote?: string;
}

/** Removes the values that text gives to secret names: in command lines, queries, headers and pieces of JSON. */
export function redactAssignments(text: string, judge: (name: string) => KeyVerdict): string {
  let result = "";
  let copied = 0;
  NAME.lastIndex = 0;
  for (let match = NAME.exec(text); match; match = NAME.exec(text)) {
    const start = NAME.lastIndex;
    const verdict = judge(match[1] ?? match[3] ?? "");
    NAME.lastIndex = start;
    if (verdict === "plain" || verdict === "reference") continue;
    // Within `arn:aws:secretsmanager:eu:1:secret:name` a colon only separates.
    if (match[2] === ":" && text[match.index - 1] === ":") continue;
    if (verdict === "secretIfText" && (text[start] === "{" || text[start] === "[")) continue;

    const span = findValue(text, start, match);
    NAME.lastIndex = Math.max(span.end, start);
    const value = text.slice(span.start, span.end);
    if (NO_SECRET.test(value) || value === REDACTED) continue;
    if (verdict !== "secret" && /^\d+[,.;)]?$/.test(value)) continue;
    if (match[2] === ":" && PERMISSION.test(value)) continue;
    const quote = span.quote ?? "";
    result += text.slice(copied, span.start) + quote + REDACTED + quote;
    copied = span.end;
  }
  return result + text.slice(copied);
}

function findValue(text: string, start: number, match: RegExpExecArray): Span {
  const quote = text.slice(start, endOf(OPENING_QUOTE, text, start));
  if (quote) return { start: start + quote.length, end: closingQuote(text, start + quote.length, quote) };
  // A mark followed by JSON's or a sentence's punctuation is whole. One followed by more of a word is not.
  if (/^\[REDACTED\](?:$|["'\\&#]|[,.;)}\]](?:$|[\s"'\\}\],]))/.test(text.slice(start, start + 12))) {
    return { start, end: start + REDACTED.length };
  }

  const nameQuote = /\\*["']/.exec(match[2] ?? "")?.[0];
  if (text[start] === "{" || (text[start] === "[" && !text.startsWith(REDACTED, start))) {
    return { start, end: closingBracket(text, start), quote: nameQuote };
  }
  if (nameQuote) return { start, end: endOf(JSON_SCALAR, text, start), quote: nameQuote };
  const before = text[match.index - 1];
  if (before === "?" || before === "&") return { start, end: endOf(QUERY_VALUE, text, start) };
  if (WHOLE_LINE_HEADER.test(match[1] ?? "")) return { start, end: endOf(HEADER_VALUE, text, start) };
  return { start, end: endOfWord(text, start) };
}

/** A word ends at white space, at the next `&name=`, or at the quote that closes the string it stands in. */
function endOfWord(text: string, start: number): number {
  WORD_END.lastIndex = start;
  return WORD_END.exec(text)?.index ?? text.length;
}

function endOf(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}

function closingQuote(text: string, start: number, quote: string): number {
  for (let index = start; index < text.length; index++) {
    if (text.startsWith(quote, index)) return index;
    // An escape is one backslash in plain quotes, and three within JSON that is itself in a JSON string.
    if (text.startsWith("\\".repeat(quote.length), index)) index += quote.length * 2 - 1;
  }
  return text.length;
}

function closingBracket(text: string, start: number): number {
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    const character = text[index];
    if (character === "\\") index++;
    else if (character === '"') index = closingQuote(text, index + 1, '"');
    else if (character === "{" || character === "[") depth++;
    else if ((character === "}" || character === "]") && --depth === 0) return index + 1;
  }
  return text.length;
}
