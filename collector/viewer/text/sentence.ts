import type { AuditEvent } from "../../../sdk/src/event.js";
import { OWN_DEEDS } from "./own-sentences.js";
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

const DENIAL = /[._](denied|forbidden)$/;
const FAILURE_SUFFIX = /[._-]fail(ed|ure)$/;

/** `isOwn` is for the events that the collector records about itself. */
export function toSentence(event: AuditEvent, isOwn = false): Sentence {
  const { actor, target, action } = event;
  const subject = actor?.name ?? actor?.email ?? actor?.id ?? "Someone";
  const deed = isOwn ? OWN_DEEDS.get(action) : undefined;
  if (deed) {
    const [predicate = "", rest] = (event.outcome === "failure" ? `failed to ${deed[1]}` : deed[0]).split(" …");
    return { subject, predicate, object: rest === undefined ? undefined : (target?.name ?? target?.id) };
  }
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
  const namesTarget = targetType === "" || noun.includes(targetType) || targetType.includes(noun);
  if (namesTarget) return join(deed, nounPhrase(noun.length > targetType.length ? noun : targetType, isNamed));
  return join(deed, nounPhrase(noun, false), theTarget("for"));
}

/** Finds the verb: last (`invoice.void`, `user.password_change`) or first (`CreateBucket`, `team.add_member`). */
function read(action: string): Reading | undefined {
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
  if (/^(server|config)\b/.test(noun)) return `the ${noun}`;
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
