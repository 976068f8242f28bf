import { z } from "zod";
import type { Caller } from "../../auth/principal.js";
import { COLLECTOR } from "../../pipeline/prepare.js";
import type { Engine } from "../../store/engine.js";
import { bind, join, raw, type Sql, sql } from "../../store/sql.js";
import { clearStaging } from "../backup/staging.js";
import { SCAN_SETTINGS, streamRows } from "../lines.js";
import { type Extent, Operation, refuseDamaged, rehearse, type Trail } from "../rewrite/operation.js";
import type { Erasure } from "../rewrite/pending.js";
import type { Rewrite } from "../rewrite/plan.js";
import { storedSoFar } from "../rewrite/so-far.js";
import { alter, awaitOldParts } from "../tables.js";
import type { Task } from "../task.js";
import { findingSchema } from "../verify/findings.js";
import { Edits } from "./edits.js";
import { learnPerson, type Person } from "./person.js";
import { ERASABLE_COLUMNS, Scrubber } from "./scrub.js";
import { MARK } from "./terms.js";

const value = z
  .string()
  .max(512)
  .refine((text) => text.trim() !== "" && text !== MARK, "expected a value of the person's");

export const erasureRequestSchema = z.strictObject({
  actor: value.describe("the person's id, as actor or as target"),
  tenant: z.string().min(1).optional().describe("only in this tenant's events"),
  targetTypes: z.array(z.string()).max(100).optional().describe("a target with that id is the person only under these"),
  also: z.array(value).max(100).optional().describe("further values to remove wherever they occur"),
  reference: z.string().max(200).optional().describe("such as a ticket's number; kept in the erasure's own events"),
  dryRun: z.boolean().optional(),
  skipDamaged: z.boolean().optional().describe("leave commits that do not verify as they are, and do the rest"),
});

export type ErasureRequest = z.output<typeof erasureRequestSchema>;

export const erasureResultSchema = z.object({
  dryRun: z.boolean(),
  events: z.number(),
  roles: z
    .object({ actor: z.number(), target: z.number(), mention: z.number() })
    .describe("Events by the person's part"),
  commits: z.number(),
  rejected: z.number().describe("Rejected records"),
  damaged: z.array(findingSchema).describe("Commits that do not verify, and so stay as they are"),
  oldParts: z.number().describe("Replaced parts that ClickHouse has yet to delete"),
  values: z.record(z.string(), z.array(z.string())).optional().describe("In a dry run: what would be looked for"),
});

export type ErasureResult = z.output<typeof erasureResultSchema>;

/** A replicated mutation is one node in Keeper, of at most 1 MB. An event takes about 200 bytes of it. */
const BATCH_EVENTS = { embedded: 50_000, shared: 2500 };
const BATCH_DIGESTS = 5000;
const NEEDLES_PER_SEARCH = 250;

export async function erase(trail: Trail, request: ErasureRequest, caller: Caller, task: Task): Promise<ErasureResult> {
  const person = await learnPerson(trail.engine, request);
  const rehearsal = new PersonRewrite(trail.engine, person, await storedSoFar(trail.engine));
  const extent = await rehearse(trail, rehearsal, task);
  if (request.dryRun) {
    const rejected = (await findRejected(trail.engine, person)).length;
    const values = { names: person.names, emails: person.emails, addresses: person.addresses };
    return { dryRun: true, ...extent, roles: rehearsal.roles, rejected, oldParts: 0, values };
  }
  if (!request.skipDamaged) refuseDamaged(extent);
  const reference = request.reference && rehearsal.scrubber.own.scrub(request.reference);
  return runErasure(trail, { kind: "erasure", caller, person, reference }, task);
}

/** Safe to run again from the start: rows that are erased already do not change. */
export async function runErasure(trail: Trail, erasure: Erasure, task: Task): Promise<ErasureResult> {
  const { engine, directory } = trail;
  const { caller, person, reference } = erasure;
  const details = { tenant: person.tenant ?? null, reference: reference ?? null, furtherValues: person.also.length };
  const operation = await Operation.begin(trail, erasure, { action: "audit.erase_start", ...caller, details }, task);

  const rewrite = new PersonRewrite(engine, person, await storedSoFar(engine));
  const extent: Extent = await operation.apply(rewrite);
  await deleteExpired(engine, rewrite.candidates, task);
  const rejected = await blankRejected(engine, person, task);
  clearStaging(directory);
  const oldParts = await awaitOldParts(engine, task);

  const { events, commits, damaged } = extent;
  const counts = { events, commits, rejected, damaged: damaged.length };
  await operation.finish({ action: "audit.erase", ...caller, details: { ...details, ...counts } });
  return { dryRun: false, ...extent, roles: rewrite.roles, rejected, oldParts };
}

class PersonRewrite implements Rewrite {
  readonly scrubber: Scrubber;
  readonly candidates: Sql;
  readonly batchEvents: number;
  readonly roles = { actor: 0, target: 0, mention: 0 };

  constructor(engine: Engine, person: Person, isStored: Sql) {
    this.scrubber = new Scrubber(person);
    this.candidates = sql`${isStored} AND ${selectCandidates(person, this.scrubber)}`;
    this.batchEvents = engine.shared ? BATCH_EVENTS.shared : BATCH_EVENTS.embedded;
  }

  startBatch(): ReturnType<Rewrite["startBatch"]> {
    const edits = new Edits();
    return {
      change: (row) => this.scrubber.scrub(row),
      add: (before, after) => {
        edits.add(before, after);
        this.roles[this.scrubber.roleIn(before)]++;
      },
      toCommand: (events) => edits.toCommand(events),
    };
  }
}

function selectCandidates({ id, tenant }: Person, { own, distinctive }: Scrubber): Sql {
  const text = raw(`concatWithSeparator(' ', ${ERASABLE_COLUMNS.join(", ")})`);
  const isNamed = sql`actor_id = ${bind(id)} OR target_id = ${bind(id)} OR ${containsAny(text, distinctive.spellings)}`;
  return sql`if(token_id = ${bind(COLLECTOR.tokenId)},
    ${containsAny(text, own.spellings)},
    ${tenant === undefined ? sql`true` : sql`tenant = ${bind(tenant)}`} AND (${isNamed}))`;
}

/** In a JSON column each spelling is escaped once more. */
function containsAny(text: Sql, spellings: readonly string[]): Sql {
  const needles = [...new Set(spellings.flatMap((spelling) => [spelling, JSON.stringify(spelling).slice(1, -1)]))];
  const searches = [sql`false`];
  for (let start = 0; start < needles.length; start += NEEDLES_PER_SEARCH) {
    const some = bind(needles.slice(start, start + NEEDLES_PER_SEARCH), "Array(String)");
    searches.push(sql`multiSearchAnyCaseInsensitiveUTF8(${text}, ${some})`);
  }
  return sql`(${join(searches, " OR ")})`;
}

/** Expired rows that the TTL has not taken yet. All of them go, so that the mutation need not say whose they are. */
async function deleteExpired(engine: Engine, candidates: Sql, task: Task): Promise<void> {
  const [expired] = await engine.rows<{ count: number; latest: number }>(
    sql`SELECT count() AS count, toUnixTimestamp(max(expires_at)) AS latest FROM records
      WHERE kind = 'event' AND expires_at <= now() AND ${candidates}`,
    { settings: SCAN_SETTINGS },
  );
  if (!expired?.count) return;
  await alter(engine, "records", sql`DELETE WHERE expires_at <= toDateTime(${bind(expired.latest, "UInt32")})`, task);
}

async function blankRejected(engine: Engine, person: Person, task: Task): Promise<number> {
  const digests = await findRejected(engine, person);
  for (let start = 0; start < digests.length; start += BATCH_DIGESTS) {
    const some = bind(digests.slice(start, start + BATCH_DIGESTS), "Array(String)");
    const command = sql`UPDATE reason = ${bind(MARK)}, record = ${bind(JSON.stringify(MARK))} WHERE digest IN ${some}`;
    await alter(engine, "rejected_records", command, task);
  }
  return digests.length;
}

/** A record may have been rejected before its tenant could be read. */
async function findRejected(engine: Engine, person: Person): Promise<string[]> {
  const scrubber = new Scrubber(person);
  const text = sql`concat(reason, ' ', record)`;
  const query = sql`SELECT digest, ${text} FROM rejected_records
    WHERE ${person.tenant === undefined ? sql`true` : sql`tenant IN ('', ${bind(person.tenant)})`}
      AND ${containsAny(text, scrubber.own.spellings)}`;
  const digests = new Set<string>();
  for await (const rows of streamRows<[digest: string, text: string]>(engine, query)) {
    for (const [digest, said] of rows) if (scrubber.isIn(said)) digests.add(digest);
  }
  return [...digests];
}
