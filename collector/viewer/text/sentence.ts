import type { AuditEvent } from "../../../sdk/src/event.js";
import { findVerb, type Verb } from "./verbs.js";

/** `subject predicate object`: "Ada" "voided invoice" "in_9". The first and last are the sender's own text. */
export interface Sentence {
  subject: string;
  predicate: string;
  object?: string;
}

interface Reading {
  verb: Verb;
  /** What the action says was acted on: `invoice` in `invoice.void`. */
  noun: string;
}

/** Actions that say more, or something else, than their words do. */
const IDIOMS = new Map<string, Reading>(
  Object.entries({
    "auth.bootstrap": idiom("create", "created", "admin token"),
    "auth.recover": idiom("replace", "replaced", "admin token"),
    "auth.reject": idiom("authenticate", "authenticated", ""),
    "server.start_no_auth": idiom("start", "started", "server without authentication"),
    "viewer.link": idiom("make", "made", "viewer link"),
    "viewer.login": idiom("log in to", "logged in to", "viewer session"),
    "viewer.logout": idiom("log out of", "logged out of", "viewer"),
  }),
);

const DENIAL = /[._](denied|forbidden)$/;
const FAILURE_SUFFIX = /[._-]fail(ed|ure)$/;

export function toSentence(event: AuditEvent): Sentence {
  const { actor, target, action } = event;
  const subject = actor?.name ?? actor?.email ?? actor?.id ?? "Someone";
  // Someone who logs in is often given as the target too.
  const isOwnTarget = target?.id !== undefined && target.id === actor?.id;
  const object = isOwnTarget ? undefined : (target?.name ?? target?.id);
  const targetType = isOwnTarget ? "" : toWords(target?.type ?? "").join(" ");
  return { subject, predicate: toPredicate(event, read(action), targetType, object !== undefined), object };
}

function toPredicate(event: AuditEvent, reading: Reading | undefined, targetType: string, isNamed: boolean): string {
  const hasFailed = event.outcome === "failure" || FAILURE_SUFFIX.test(event.action);
  const theTarget = (preposition: string): string =>
    isNamed || targetType ? `${preposition} ${nounPhrase(targetType, isNamed)}` : "";

  if (DENIAL.test(event.action)) return join("was denied access", theTarget("to"));
  if (!reading) return join(hasFailed ? "failed at" : "performed", event.action, theTarget("on"));

  const { verb, noun } = reading;
  const deed = hasFailed ? `failed to ${verb.base}` : verb.past;
  if (verb.preposition) return join(deed, theTarget(verb.preposition));
  if (noun === "") return join(deed, theTarget(""));
  const namesTarget =
    targetType === "" || noun.includes(targetType) || targetType.includes(noun) || IDIOMS.has(event.action);
  if (namesTarget) return join(deed, nounPhrase(noun.length > targetType.length ? noun : targetType, isNamed));
  return join(deed, nounPhrase(noun, false), theTarget("for"));
}

/** Finds the verb: last (`invoice.void`, `user.password_change`) or first (`CreateBucket`, `team.add_member`). */
function read(action: string): Reading | undefined {
  const known = IDIOMS.get(action);
  if (known) return known;
  const segments = action.replace(FAILURE_SUFFIX, "").split(/[.:/]/).map(toWords);
  const last = segments.at(-1) ?? [];
  const before = segments.at(-2) ?? [];
  const splits = [
    [last, before],
    [last.slice(0, 1), last.slice(1)],
    [last.slice(-2), last.slice(0, -2)],
    [last.slice(-1), last.slice(0, -1)],
  ] as const;
  for (const [verbWords, nounWords] of splits) {
    const verb = findVerb(verbWords);
    if (verb) return { verb, noun: nounWords.join(" ") };
  }
  return undefined;
}

/** `invoice` before a name, else `an invoice`, `settings`. */
function nounPhrase(noun: string, isNamed: boolean): string {
  if (isNamed || noun === "" || /[^su]s$/.test(noun)) return noun;
  if (/^(server|config|viewer|trail)\b/.test(noun)) return `the ${noun}`;
  return `${/^([aeio]|up|un[^i]|API|MFA|SS|SQL)/.test(noun) ? "an" : "a"} ${noun}`;
}

function toWords(name: string): string[] {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .split(/[\s_-]+/);
  return words.filter(Boolean).map((word) => (/^(api|mfa|sso|ssh|sql|dns|ip)$/.test(word) ? word.toUpperCase() : word));
}

function join(...parts: string[]): string {
  return parts
    .map((part) => part.trim())
    .filter(Boolean)
    .join(" ");
}

function idiom(base: string, past: string, noun: string): Reading {
  return { verb: { base, past }, noun };
}
