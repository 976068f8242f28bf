import { isJsonObject, type Json, type JsonObject, setProperty } from "../../../sdk/src/event.js";
import { COLLECTOR } from "../../pipeline/prepare.js";
import type { Row } from "../../store/row.js";
import { distinctiveValues, isEmail, ownValues, PERSON_TYPES, type Person } from "./person.js";
import { MARK, Terms } from "./terms.js";

const TEXT_COLUMNS = [
  "actor_name",
  "actor_email",
  "target_id",
  "target_name",
  "summary",
  "error_message",
  "client_user_agent",
  "request_id",
] as const;
const JSON_COLUMNS = ["changes", "details", "attributes", "resource"] as const;

/** Every column that an erasure may change. What happened, when and how it ended is not among them. */
export const ERASABLE_COLUMNS = ["actor_id", "client_ip", "session_id", ...TEXT_COLUMNS, ...JSON_COLUMNS] as const;

/** Where a person is the target, these fields hold values of theirs that the trail may know in no other way. */
const PERSONAL_KEY =
  /^(?:old|new|previous|user|billing|home)?[_. -]?(?:(?:first|last|full|given|family|display|user|nick|sur)?[_ -]?name|e?[_-]?mail(?:[_ -]?address)?|(?:tele)?phone(?:[_ -]?number)?|mobile|address|street|birth[_ -]?(?:day|date)|date[_ -]?of[_ -]?birth|dob)$/i;

/** Where a number may be somebody's id, and not an amount. */
const ID_KEY = /(?:^|[^a-z])[iI][dD]s?$|I[dD]s?$|^uid$|user|actor|owner|member|(?:_b|B)y$/;

/** The collector's own events that quote other events: what somebody searched for, and what fired an alert. */
const QUOTING_ACTION = /^(?:audit\.(?:search|sql|stream|export)|alert\.fire)$/;

export type Role = "actor" | "target" | "mention";

interface Scrubbing {
  text(text: string): string;
  /** The person's id, where a number that equals it is theirs. */
  id?: string;
  personalKeys?: boolean;
}

/** Takes one person out of rows. */
export class Scrubber {
  readonly own: Terms;
  readonly distinctive: Terms;
  private readonly inRejected: Terms;
  private readonly emails: Set<string>;

  constructor(private readonly person: Person) {
    this.own = new Terms(ownValues(person));
    this.distinctive = new Terms(distinctiveValues(person));
    this.inRejected = new Terms([person.id, ...distinctiveValues(person)]);
    this.emails = new Set([person.id, ...person.emails].filter(isEmail).map((email) => email.toLowerCase()));
  }

  roleIn(row: Row): Role {
    if (this.isActor(row)) return "actor";
    return this.isTarget(row) ? "target" : "mention";
  }

  /** The row without the person, or undefined where they are not in it. */
  scrub(row: Row): Row | undefined {
    const isCollectors = row.token_id === COLLECTOR.tokenId;
    if (!isCollectors && (this.person.tenant ?? row.tenant) !== row.tenant) return undefined;
    const after = isCollectors ? this.scrubOwnEvent(row) : this.scrubEvent(row);
    return ERASABLE_COLUMNS.some((column) => after[column] !== row[column]) ? { ...after, erased: true } : undefined;
  }

  /** Whether a rejected record, which has no fixed fields, names the person. */
  isIn(text: string): boolean {
    return this.inRejected.scrub(text) !== text;
  }

  private scrubEvent(row: Row): Row {
    const isActor = this.isActor(row);
    const isTarget = this.isTarget(row);
    const terms = isActor || isTarget ? this.own : this.distinctive;
    // Somebody else may share the person's name or address, or have an id that contains theirs.
    const spared = [
      ...(isActor ? [] : [row.actor_id, row.actor_name, row.actor_email, row.client_ip]),
      ...(isTarget || !this.isAboutAnother(row) ? [] : [row.target_id, row.target_name]),
    ].filter((value) => value !== "" && !this.emails.has(value.toLowerCase()));
    const text = (value: string): string => terms.scrub(value, spared);

    const after = { ...row };
    for (const column of TEXT_COLUMNS) after[column] = text(row[column]);
    const scrubbing = { text, id: terms === this.own ? this.person.id : undefined };
    for (const column of JSON_COLUMNS) {
      const personalKeys = isTarget && (column === "changes" || column === "details");
      after[column] = scrubColumn(row[column], { ...scrubbing, personalKeys });
    }
    if (isTarget) Object.assign(after, { target_id: MARK, target_name: "" });
    if (!isActor) return after;
    const client = { client_ip: "", client_user_agent: "", session_id: "" };
    return { ...after, ...client, actor_id: MARK, actor_name: "", actor_email: "" };
  }

  /** Which token did what to the trail always stays, so that an erasure cannot cover its own tracks or another's. */
  private scrubOwnEvent(row: Row): Row {
    const terms = QUOTING_ACTION.test(row.action) ? this.own : this.distinctive;
    const text = (value: string): string => terms.scrub(value, [row.client_ip]);
    const details = scrubColumn(row.details, { text });
    return {
      ...row,
      details,
      summary: text(row.summary),
      actor_name: text(row.actor_name),
      target_name: text(row.target_name),
    };
  }

  /** A failed login often has only the address that was typed. */
  private isActor({ actor_id, actor_email, token_id }: Row): boolean {
    if (token_id === COLLECTOR.tokenId) return false;
    return actor_id === this.person.id || this.emails.has((actor_id || actor_email).toLowerCase());
  }

  private isTarget({ target_id, target_type, token_id }: Row): boolean {
    if (token_id === COLLECTOR.tokenId) return false;
    const { id, targetTypes } = this.person;
    if (target_id === id) return targetTypes?.includes(target_type.toLowerCase()) ?? true;
    return this.emails.has(target_id.toLowerCase());
  }

  /** Whether the target is another person, or another thing that only shares the id. */
  private isAboutAnother({ target_id, target_type }: Row): boolean {
    if (target_id === this.person.id) return true;
    return target_id !== "" && target_type !== "" && PERSON_TYPES.includes(target_type.toLowerCase());
  }
}

function scrubColumn(text: string, scrubbing: Scrubbing): string {
  if (text === "") return text;
  try {
    return JSON.stringify(scrubJson(JSON.parse(text), "", scrubbing));
  } catch {
    // Only a row that was tampered with holds other text here, and its commit is refused.
    return scrubbing.text(text);
  }
}

function scrubJson(value: Json, key: string, scrubbing: Scrubbing): Json {
  if (scrubbing.personalKeys && value !== null && typeof value !== "boolean" && PERSONAL_KEY.test(key)) return MARK;
  if (typeof value === "string") return scrubbing.text(value);
  if (typeof value === "number") return String(value) === scrubbing.id && ID_KEY.test(key) ? MARK : value;
  if (Array.isArray(value)) return value.map((item) => scrubJson(item, key, scrubbing));
  if (!isJsonObject(value)) return value;

  const scrubbed: JsonObject = {};
  for (const [name, item] of Object.entries(value)) {
    const bare = scrubbing.text(name);
    let free = bare;
    for (let number = 2; bare !== name && (Object.hasOwn(scrubbed, free) || Object.hasOwn(value, free)); number++) {
      free = bare.replace(MARK, `[erased ${number}]`);
    }
    setProperty(scrubbed, free, scrubJson(item, name, scrubbing));
  }
  return scrubbed;
}
