/** What a property's name says about its value. */
export type KeyVerdict =
  | "plain"
  | "secret"
  /** `tokens: 512` is a count, and `tokens: ["…"]` is not. */
  | "secretUnlessNumber"
  /** `auth: "…"` is a credential, and `auth: { method }` describes one. */
  | "secretIfText"
  /** An order number, which can look like a card number by chance. */
  | "reference";

function anyOf(words: string): string {
  return `(?:${words.trim().split(/\s+/).join("|")})`;
}

/** These name a secret wherever a word ends in them: `dbpassword`, `x-api-key`. */
const SECRET_ENDING = new RegExp(
  `${anyOf(`
    password passwd passphrase passcode secret token authorization authorisation cookie credential jwt mnemonic
    (?:api|private|secret|access|signing|encryption|master|license|licence|session|ssh|hmac|account|subscription)key
    (?:recovery|backup|verification|security|mfa|otp|auth|authorization|reset)code codeverifier seedphrase
    cardnumber creditcard ccnumber sessid
  `)}s?$`,
);

/** These are too short to be told from the end of another word, and count only as the last word. */
const SECRET_LAST_WORD = new RegExp(`^${anyOf("pwd pw pin otp totp cvv cvc ssn psk bearer csrf xsrf")}$`);

/** A name that ends in one of these describes a secret without holding it: `tokenCount`, `passwordChangedAt`. */
const DESCRIBING_WORD = new RegExp(
  `^${anyOf(`
    id uid name type kind count length size limit usage used total remaining budget price cost balance symbol at on time
    date timestamp expiry expires expiration expired ttl lifetime age day hour minute second ms in url uri endpoint path
    file ref arn prefix fingerprint last hint label description scope role owner issuer audience subject provider
    source method mode scheme algorithm format version status state result decision reason error policy policies rule
    strength required enabled disabled changed updated created rotated revoked valid attempt consent domain by field
    brand setting preference
  `)}s?$`,
);

const REFERENCE = /order|invoice|tracking|shipment|serial|imei|sku|barcode/;

/** Lower-case letters and digits only, so that `API-Key`, `api_key` and `apiKey` are one name. */
export function normalizeKey(key: string): string {
  return key
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

export function judgeKey(key: string): KeyVerdict {
  const words = splitWords(key);
  const lastWord = words.at(-1) ?? "";
  const joined = normalizeKey(key).replace(/\d{1,4}$/, "");

  if (joined.endsWith("tokens") || lastWord === "pass") return "secretUnlessNumber";
  if (joined.endsWith("pagetoken")) return "plain";
  if (SECRET_ENDING.test(joined) || SECRET_LAST_WORD.test(lastWord)) return "secret";
  if (lastWord === "auth" || lastWord === "sig") return "secretIfText";
  if (!DESCRIBING_WORD.test(lastWord) && hasSecretWord(words)) return "secret";
  return REFERENCE.test(joined) && !joined.includes("card") ? "reference" : "plain";
}

function splitWords(key: string): string[] {
  // What stands before a slash is a namespace, as in `authorization.k8s.io/decision`.
  const name = key.slice(key.lastIndexOf("/") + 1);
  const words = name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? [];
  return words.map((word) => word.toLowerCase());
}

function hasSecretWord(words: string[]): boolean {
  return words.some((word, index) => SECRET_ENDING.test((words[index - 1] ?? "") + word));
}
