import { ACTOR_TYPES, isJsonObject, type Json, OUTCOMES, type Outcome } from "../../../sdk/src/event.js";
import { parseJson } from "../../receive/json.js";
import type { Field } from "./fields.js";

const TRUE = /^(?:true|t|yes|y|1|wahr|vrai|verdadero)$/i;
const FALSE = /^(?:false|f|no|n|0|falsch|faux|falso)$/i;
const SUCCESS = /^(?:success(?:ful)?|succeeded|ok|allow(?:ed)?|granted|accepted|completed?|pass(?:ed)?|[123]\d\d)$/;
const FAILURE = /^(?:fail(?:ure|ed)?|error|den(?:y|ied)|forbidden|unauthori[sz]ed|rejected|blocked|timeout|[45]\d\d)$/;
const NO_ERROR = /^(?:none|nil|nan|n\/a|ok|success|-)$/i;
/** Under these names 0 may be an exit code, which means the opposite of a false. */
const CODE_NAME = /status|result|code/i;
/** How MongoDB writes ids, dates and long numbers. */
const EXTENDED_JSON_KEY = /^\$(?:oid|date|numberLong|uuid)$/;

/** A value in the form that the field takes, or undefined where it does not fit. `origin` is the column's name. */
export function convert(field: Field, value: Json, origin: string): Json | undefined {
  switch (field) {
    case "details":
    case "changes.before":
    case "changes.after":
      return value;
    case "attributes":
    case "resource":
      return isJsonObject(value) ? value : undefined;
    case "actor.roles":
    case "changes.changed":
      return toList(value);
    case "outcome":
      return toOutcome(toText(value), origin);
    case "actor.type":
      return ACTOR_TYPES.find((type) => type === toText(value)?.toLowerCase());
    case "traceId":
      return toHex(value, 32);
    case "spanId":
      return toHex(value, 16);
    case "client.ip":
      // PostgreSQL's `inet`, cast to text, carries its mask.
      return toText(value)?.replace(/^([\d.]+)\/32$|\/128$/, "$1");
    case "error.message":
    case "error.type":
      return toError(toText(value));
    case "id":
    case "actor.id":
    case "tenant":
      // pandas writes a column of whole numbers with a point once one of them is missing.
      return toText(value)?.replace(/^(\d+)\.0$/, "$1");
    default:
      return toText(value);
  }
}

/** Whether the field says less than the value did, as `failure` says less than 403. */
export function isLossy(field: Field, value: Json): boolean {
  if (field !== "outcome") return false;
  const word = toText(value)?.toLowerCase();
  return readBoolean(word) === undefined && !OUTCOMES.includes(word as Outcome);
}

/** Excel writes TRUE and FALSE in its own language. */
export function readBoolean(text = ""): boolean | undefined {
  if (TRUE.test(text)) return true;
  return FALSE.test(text) ? false : undefined;
}

/** Tables and many loggers hold objects as JSON text. */
export function expandJsonText(value: Json): Json {
  if (typeof value !== "string" || !/^\s*(?:\{\s*["}]|\[\s*["{[\]\d])/.test(value)) return value;
  try {
    return parseJson(value);
  } catch {
    return value;
  }
}

export function toText(value: Json | undefined): string | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "object") return String(value).trim() || undefined;
  const [only, ...others] = Object.entries(value);
  return only && others.length === 0 && EXTENDED_JSON_KEY.test(only[0]) ? toText(only[1]) : undefined;
}

function toOutcome(text: string | undefined, origin: string): Outcome | undefined {
  const word = text?.normalize("NFKC").toLowerCase().replace(/\.0?$/, "");
  if (word === undefined) return undefined;
  if ((word === "0" || word === "1") && CODE_NAME.test(origin)) return undefined;
  const flag = readBoolean(word);
  if (flag !== undefined) return flag ? "success" : "failure";
  if (SUCCESS.test(word)) return "success";
  if (FAILURE.test(word)) return "failure";
  return word === "unknown" ? word : undefined;
}

function toError(text: string | undefined): string | undefined {
  return readBoolean(text) !== undefined || NO_ERROR.test(text ?? "") ? undefined : text;
}

/** An array, or text such as `admin, billing` or PostgreSQL's `{admin,"read only"}`. */
function toList(value: Json): string[] | undefined {
  if (Array.isArray(value)) return value.every((item) => typeof item !== "object") ? value.map(String) : undefined;
  if (isJsonObject(value)) return Object.keys(value).length === 0 ? [] : undefined;
  return toText(value)
    ?.replace(/^\{(.*)\}$/, "$1")
    .match(/"[^"]*"|[^,;|\s][^,;|]*/g)
    ?.map((item) => item.trim().replace(/^"(.*)"$/, "$1"));
}

function toHex(value: Json, digits: number): string | undefined {
  const hex = toText(value)?.toLowerCase().replaceAll("-", "");
  return hex?.length === digits && /^[0-9a-f]+$/.test(hex) && /[^0]/.test(hex) ? hex : undefined;
}
