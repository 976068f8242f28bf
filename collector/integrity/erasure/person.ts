import { isLoopback } from "../../auth/loopback.js";
import { COLLECTOR } from "../../pipeline/prepare.js";
import type { Connection } from "../../store/engine.js";
import { bind, type Sql, sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import { MARK } from "./terms.js";

/** Whom to erase, and every value by which the trail knows them. */
export interface Person {
  id: string;
  tenant?: string;
  /** In lower case: the types under which a target with that id is this person. Undefined for any type. */
  targetTypes?: string[];
  names: string[];
  emails: string[];
  addresses: string[];
  sessions: string[];
  /** Further values that the operator named. */
  also: string[];
}

export interface PersonRequest {
  actor: string;
  tenant?: string;
  targetTypes?: string[];
  also?: string[];
}

export const PERSON_TYPES = ["", "user", "person", "member", "account", "customer", "employee", "profile", "contact"];

/** Of each kind. A person's own rows lose their addresses and sessions however many there are. */
const MAX_VALUES = 1000;

/** Collects a person's values from the events in which they are the actor or the target, expired ones too. */
export async function learnPerson(connection: Connection, request: PersonRequest): Promise<Person> {
  const { actor: id, tenant, also = [] } = request;
  // User 42 is not invoice 42.
  const targetTypes =
    request.targetTypes?.map((type) => type.toLowerCase()) ?? (isNumber(id) ? PERSON_TYPES : undefined);
  const isActor = sql`actor_id = ${bind(id)}`;
  const isOfType = targetTypes ? sql`lowerUTF8(target_type) IN ${bind(targetTypes, "Array(String)")}` : sql`true`;
  const isTarget = sql`target_id = ${bind(id)} AND ${isOfType}`;
  const distinct = (column: Sql, condition: Sql): Sql =>
    sql`groupUniqArrayIf(${bind(MAX_VALUES, "UInt64")})(${column}, ${condition} AND length(${column}) BETWEEN 2 AND 512)`;

  const [found] = await connection.rows<Record<"names" | "emails" | "addresses" | "sessions", string[]>>(
    sql`SELECT
        arrayUnion(${distinct(sql`actor_name`, isActor)}, ${distinct(sql`target_name`, isTarget)}) AS names,
        ${distinct(sql`actor_email`, isActor)} AS emails,
        ${distinct(sql`client_ip`, isActor)} AS addresses,
        ${distinct(sql`session_id`, isActor)} AS sessions
      FROM records
      WHERE kind = 'event' AND token_id != ${bind(COLLECTOR.tokenId)} AND ((${isActor}) OR (${isTarget}))
        AND ${tenant === undefined ? sql`true` : sql`tenant = ${bind(tenant)}`}`,
    { settings: SCAN_SETTINGS },
  );
  const real = (values: string[] = []): string[] => values.filter((value) => value.trim() !== "" && value !== MARK);
  const names = real(found?.names);
  return {
    id,
    tenant,
    targetTypes,
    names: names.filter((name) => !isEmail(name)).sort(),
    emails: [...new Set([...real(found?.emails), ...names.filter(isEmail)])].sort(),
    addresses: real(found?.addresses).filter((address) => !isLoopback(address)),
    sessions: real(found?.sessions),
    also,
  };
}

/** The values that mean this person in their own events. */
export function ownValues(person: Person): string[] {
  return [person.id, ...person.names, ...person.emails, ...person.addresses, ...person.sessions, ...person.also];
}

/**
 * The values that mean this person in anyone's event. A bare number does not, nor a name of one word: whoever calls
 * themselves "deleted" must not be able to take that word out of the trail.
 */
export function distinctiveValues(person: Person): string[] {
  const fullNames = person.names.filter((name) => /\S\s+\S|\p{Script=Han}|\p{Script=Hangul}/u.test(name));
  const longSessions = person.sessions.filter((session) => session.length >= 16);
  const ids = isNumber(person.id) ? [] : [person.id];
  return [...ids, ...fullNames, ...person.emails, ...person.addresses, ...longSessions, ...person.also];
}

export function isEmail(text: string): boolean {
  return /^[^\s@]+@[^\s@]+$/.test(text);
}

function isNumber(text: string): boolean {
  return /^\d+$/.test(text);
}
