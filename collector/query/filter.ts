import { z } from "zod";
import { OUTCOMES } from "../../sdk/src/event.js";
import { AccessError } from "../auth/authenticator.js";
import type { Principal } from "../auth/principal.js";
import { parsed } from "../config/values.js";
import { UserError } from "../errors.js";
import { bind, bindTime, join, raw, type Sql, sql } from "../store/sql.js";
import { FilterError, parseExpression } from "./expression.js";
import { expressionToSql } from "./expression-sql.js";
import { isPerson, matches, occursInText } from "./matching.js";
import { EXPECTED_MOMENT, parseMoment } from "./moment.js";

const MAX_VALUE_LENGTH = 4096;
const MAX_WORDS = 20;
const SHOWN_AROUND_MISTAKE = 30;

/** An empty value is refused: an unset variable in a script must not widen a search to everything. */
const text = z
  .string("expected one value; `filter` takes several with OR")
  .min(1, "it is empty; give a value or leave it out")
  .max(MAX_VALUE_LENGTH);

export const moment = parsed(parseMoment, EXPECTED_MOMENT);

/** The filters of every route that reads events. Add a route's own parameters with `.extend`. */
export const filterSchema = z
  .strictObject({
    actor: text.describe("the actor's id"),
    action: text.describe("an action, or a pattern such as user.*"),
    targetType: text.describe("the target's type"),
    targetId: text.describe("the target's id"),
    person: text.describe("an id or e-mail address, as the actor or as the target"),
    tenant: text.describe("the tenant"),
    service: text.describe("the service"),
    environment: text.describe("the environment"),
    outcome: z.enum(OUTCOMES).describe("success, failure or unknown"),
    ip: text.describe("the client's address"),
    requestId: text.describe("the request's id"),
    sessionId: text.describe("the session's id"),
    traceId: text.toLowerCase().describe("the trace's id"),
    since: moment.describe("from this time on: RFC 3339, a date, or an age such as 24h"),
    until: moment.describe("before this time, written as for since"),
    q: text
      .transform(splitWords)
      .refine((words) => words.length > 0 && words.length <= MAX_WORDS, `expected 1 to ${MAX_WORDS} words`)
      .describe('words and "phrases" that must all occur somewhere in the event, in any case'),
    filter: text.transform(compileFilter).describe("an expression, such as action:key.* AND NOT outcome:success"),
  })
  .partial();

export type Filter = z.output<typeof filterSchema>;

export const FILTER_NAMES = filterSchema.keyof().options;

/** Whose events a reader may see. A `Principal` is one. */
export type Scope = Pick<Principal, "tenant">;

const CONDITIONS: { [Name in keyof Filter]-?: (value: NonNullable<Filter[Name]>) => Sql } = {
  actor: equals("actor_id"),
  action: (action) => matches(sql`action`, action.split("*")),
  targetType: equals("target_type"),
  targetId: equals("target_id"),
  person: (person) => isPerson([person]),
  tenant: equals("tenant"),
  service: equals("service"),
  environment: equals("environment"),
  outcome: equals("outcome"),
  ip: equals("client_ip"),
  requestId: equals("request_id"),
  sessionId: equals("session_id"),
  traceId: equals("trace_id"),
  since: (time) => sql`time >= ${bindTime(time)}`,
  until: (time) => sql`time < ${bindTime(time)}`,
  q: (words) =>
    join(
      words.map((word) => occursInText([word])),
      " AND ",
    ),
  filter: (condition) => condition,
};

/** The condition on `records` for a filter, held to the reader's tenant. It leaves `LIVE_EVENT` to the caller. */
export function filterToSql(filter: Filter, scope: Scope): Sql {
  if (filter.since && filter.until && filter.since > filter.until) {
    throw new UserError("The parameter since is later than until. Swap them.");
  }
  const scoped = withinScope(filter, scope);
  const conditions = FILTER_NAMES.flatMap((name) =>
    scoped[name] === undefined ? [] : CONDITIONS[name](scoped[name] as never),
  );
  return conditions.length === 0 ? sql`true` : join(conditions, " AND ");
}

export function withinScope(filter: Filter, { tenant }: Scope): Filter {
  if (tenant === undefined) return filter;
  if ((filter.tenant ?? tenant) !== tenant) throw new AccessError("The token is bound to another tenant.", 403);
  return { ...filter, tenant };
}

function equals(column: string): (value: string) => Sql {
  return (value) => sql`${raw(column)} = ${bind(value)}`;
}

function splitWords(search: string): string[] {
  return [...search.matchAll(/"([^"]+)"|\S+/g)].map(([word, phrase]) => phrase ?? word);
}

function compileFilter(filter: string, context: z.RefinementCtx): Sql {
  try {
    return expressionToSql(parseExpression(filter));
  } catch (error) {
    if (!(error instanceof FilterError)) throw error;
    const { position } = error;
    const before = filter.slice(Math.max(position - SHOWN_AROUND_MISTAKE, 0), position);
    const after = filter.slice(position, position + SHOWN_AROUND_MISTAKE);
    const message = `${error.message}, at character ${position + 1}: «${before}▶${after}»`;
    context.addIssue({ code: "custom", message, params: { position } });
    return z.NEVER;
  }
}
