import { Buffer } from "node:buffer";

export const REDACTED = "[REDACTED]";

// Every pattern here runs on untrusted text. Each either has bounded repeats or consumes all that it scans, so none
// takes more than linear time.

const ISSUED_TOKEN_PREFIX =
  "oat_|gh[pousr]_|github_pat_|glpat-|npm_|[sr]k_(?:live|test)_|whsec_|sk-|xox[abeprs]-|AIza|SG\\.|hvs\\.";
const ISSUED_TOKEN = new RegExp(
  `oat_[\\w-]{43,}|(?<![A-Za-z0-9])(?:(?:${ISSUED_TOKEN_PREFIX})[\\w-]{16,}(?:\\.[\\w-]{20,})?|A[KS]IA[A-Z0-9]{16}\\b)`,
  "g",
);
const PRIVATE_KEY =
  /-----BEGIN [A-Z0-9 ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----[\s\S]*?(?:-----END [A-Z0-9 ]{1,50}-----|$)/g;
const JWT = /eyJ[\w-]{7,}((?:\.[\w-]+){0,4})/g;
const BEARER = /\b(bearer(?:[ \t]{1,8}|%20))([\w.~+/=|%:-]{4,})/gi;
const BASIC = /\b(basic[ \t]{1,8})([A-Za-z0-9+/]{4,}={0,2})/gi;
const URL_AUTHORITY = /:\/\/([^\s/"<>\\]+)/g;
/** A generated password often holds a slash that nobody escaped. What follows the colon is then no port. */
const URL_PASSWORD_WITH_SLASH = /(:\/\/[\w.%-]{0,64}:)(?!\d{1,5}[/?#])[^\s/@"<>\\[]{1,128}\/[^\s@"<>\\]{0,128}@/g;
const WEBHOOK_URL = /(hooks\.slack\.com\/services\/|discord(?:app)?\.com\/api\/webhooks\/)[\w/-]+/g;
const USER_OPTION = /((?:^|\s)(?:-u|--user)[ =]["']?[\w.@-]{1,64}:)(?!\d{1,6}\b)[^\s"'\\]+/g;
const SQL_PASSWORD = /\b((?:identified (?:with \w{1,40} )?by|password) ')[^']+/gi;
const CARD =
  /(?<![A-Za-z0-9]|\d[.-])[2-6]\d{3}(?:\d{9,12}|([ -])\d{4}\1\d{4}\1\d{4}|([ -])\d{6}\2\d{4,5})(?![A-Za-z0-9]|[.-]\d)/g;
/** The prefixes and lengths of Visa, Mastercard, American Express, Diners Club, JCB, Discover and UnionPay. */
const CARD_ISSUER = /^(?:4\d{12}|(?:4\d|5[1-5]|2[2-7]|35|6[0245])\d{14}|3[47]\d{13}|3[068]\d{12})$/;

/**
 * Matches all text in which `redactShapes` could find something, and little else. It is the hot path: it has few
 * branches, and looks behind only from the rarer characters that end a token's prefix.
 */
export const SHAPE_HINT = new RegExp(
  [
    `[-_./Jz](?<=${ISSUED_TOKEN_PREFIX}|AIz|eyJ|--|://|\\.com/)`,
    "[Bb][AaEe][AaSs][IiRr]",
    "\\d{4}[ -]?\\d{4}[ -]?\\d\\d",
    "A[KS]IA",
    "-u[ =]",
    " '",
  ].join("|"),
);

/** Removes the secrets that are recognised by their own form, whatever stands beside them. */
export function redactShapes(text: string): string {
  if (!SHAPE_HINT.test(text)) return text;
  return text
    .replace(PRIVATE_KEY, REDACTED)
    .replace(JWT, (match, laterParts) => (laterParts ? REDACTED : match))
    .replace(BEARER, (match, scheme, token) => (isWord(token) ? match : scheme + REDACTED))
    .replace(BASIC, (match, scheme, encoded) => (isUserAndPassword(encoded) ? scheme + REDACTED : match))
    .replace(ISSUED_TOKEN, (match) => (isHyphenatedName(match) ? match : REDACTED))
    .replace(URL_PASSWORD_WITH_SLASH, `$1${REDACTED}@`)
    .replace(URL_AUTHORITY, (_match, authority) => `://${redactAuthority(authority)}`)
    .replace(WEBHOOK_URL, `$1${REDACTED}`)
    .replace(USER_OPTION, `$1${REDACTED}`)
    .replace(SQL_PASSWORD, `$1${REDACTED}`)
    .replace(CARD, (match) => (isCardNumber(match.replace(/\D/g, "")) ? REDACTED : match));
}

export function isCardNumber(digits: string): boolean {
  return CARD_ISSUER.test(digits) && passesLuhn(digits);
}

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = Number(digits[digits.length - 1 - place]) * (place % 2 === 1 ? 2 : 1);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

/** Tells the prose in "bearer token missing" from a credential. */
function isWord(text: string): boolean {
  return /^[A-Za-z][a-z]{0,14}[.:=]?$/.test(text);
}

/** Tells a name such as `sk-learn-training-job` from an API key. */
function isHyphenatedName(text: string): boolean {
  return /^sk(?:-[a-z]{1,12}){2,12}$/.test(text);
}

function isUserAndPassword(base64: string): boolean {
  return /^[ -9;-~]+:\P{C}*$/u.test(Buffer.from(base64, "base64").toString().replaceAll("\ufffd", "\0"));
}

function redactAuthority(authority: string): string {
  const at = authority.lastIndexOf("@");
  // In `host:8080?to=a@b` the at sign belongs to the query.
  if (at < 0 || /^[\w.-]+(?::\d+)?[?#]/.test(authority)) return authority;
  const colon = authority.indexOf(":");
  const hasPassword = colon >= 0 && colon < at - 1;
  const user = authority.slice(0, hasPassword ? colon : at);
  const isToken = user.length >= 20 && !user.includes("@");
  return `${isToken ? REDACTED : user}${hasPassword ? `:${REDACTED}` : ""}${authority.slice(at)}`;
}
