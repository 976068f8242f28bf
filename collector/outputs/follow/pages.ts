import { Readable } from "node:stream";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { splitLines } from "../../integrity/lines.js";
import { parseSeal } from "../../seal/format.js";
import { countEvents } from "../../seal/trees.js";
import type { Connection, Settings } from "../../store/engine.js";
import { COLUMN_LIST, LIVE_EVENT, toEvent } from "../../store/row.js";
import { bind, bindTime, type Sql, sql } from "../../store/sql.js";
import { chainsAhead, type Mark, type Position } from "./position.js";

export interface Commit {
  sequence: number;
  /** The time of its seal. */
  time: string;
  /** As the column holds it. */
  receivedAt: string;
  seal: string;
  /** How many events it was sealed with, and how many of those had expired when it was read. */
  size: number;
  expired: number;
  /** Those that match, in order. */
  events: StoredEvent[];
}

/** Consecutive commits of one chain. */
export interface Page {
  chain: string;
  commits: Commit[];
  /** Where the next page of this chain begins. */
  end: Mark;
  /** Whether it reaches the head that was known when it was read. */
  isLast: boolean;
}

export interface Selection {
  condition: Sql;
  /** Without it, a page holds whole commits. */
  maxEvents?: number;
}

const MAX_COMMITS = 500;
const MAX_SCANNED_EVENTS = 20_000;
const MAX_BYTES = 8 * 2 ** 20;
/** So few events fit in memory whatever their size. */
const FEW_EVENTS = 32;

/** Following leaves the other cores to ingest, and no query's text names what a filter looks for in a server's log. */
const SETTINGS: Settings = { max_threads: 1, log_queries: 0 };

/** What comes next after a position, or undefined where it has reached the heads. */
export async function readPage(
  connection: Connection,
  position: Position,
  heads: Position,
  selection: Selection,
): Promise<Page | undefined> {
  for (const { chain, mark, head } of chainsAhead(position, heads)) {
    const sealed = await readSeals(connection, chain, mark, head);
    if (sealed.length === 0) continue;
    const matching = (commits: Commit[]): Sql => sql`${eventsOf(chain, commits, mark)} AND ${selection.condition}`;
    const scanned = takeWithin(sealed, MAX_SCANNED_EVENTS, ({ size }) => size);
    const commits = await fitInMemory(connection, scanned, matching(scanned));
    const events = await readEvents(connection, matching(commits), selection);
    return toPage(chain, commits, events, events.length === selection.maxEvents, head);
  }
  return undefined;
}

/** The place just after one of a page's events. */
export function markAfter({ commits }: Pick<Page, "commits">, { commit }: StoredEvent): Mark {
  const { sequence, time } = commits.find(({ sequence }) => sequence === commit.sequence) as Commit;
  return { sequence, time, position: commit.position };
}

export function eventsIn(page: Page): StoredEvent[] {
  return page.commits.flatMap(({ events }) => events);
}

async function readSeals(connection: Connection, chain: string, mark: Mark, head: Mark): Promise<Commit[]> {
  const first = mark.position === undefined ? mark.sequence + 1 : mark.sequence;
  const rows = await connection.rows<Omit<Commit, "size" | "expired" | "events">>(
    sql`SELECT sequence, time, received_at AS receivedAt, seal FROM records
      WHERE kind = 'seal' AND time BETWEEN ${bindTime(mark.time)} AND ${bindTime(head.time)} AND chain = ${bind(chain)}
        AND (time > ${bindTime(mark.time)} OR sequence >= ${bind(first, "UInt64")})
      ORDER BY time, chain, sequence LIMIT ${bind(MAX_COMMITS, "UInt32")}`,
    { settings: SETTINGS },
  );
  const now = Date.now() / 1000;
  return rows.map((row) => {
    const trees = parseSeal(row.seal)?.trees ?? [];
    const expired = countEvents(trees.filter(({ expiry }) => expiry <= now));
    return { ...row, size: countEvents(trees), expired, events: [] };
  });
}

/** The table is not sorted by commit. It is the bounds on `received_at` that spare ClickHouse all other parts and granules. */
function eventsOf(chain: string, commits: Commit[], mark: Mark): Sql {
  const receipts = commits.map(({ receivedAt }) => receivedAt).sort();
  const [first, last] = [commits[0], commits.at(-1)] as [Commit, Commit];
  const receipt = (time = ""): Sql => bind(time, "DateTime64(3, 'UTC')");
  const isResumed = first.sequence === mark.sequence && first.time === mark.time;
  const firstPosition = isResumed ? (mark.position ?? -1) + 1 : 0;
  return sql`${LIVE_EVENT} AND received_at BETWEEN ${receipt(receipts[0])} AND ${receipt(receipts.at(-1))}
    AND chain = ${bind(chain)} AND sequence BETWEEN ${bind(first.sequence, "UInt64")} AND ${bind(last.sequence, "UInt64")}
    AND (sequence > ${bind(first.sequence, "UInt64")} OR position >= ${bind(firstPosition, "UInt32")})`;
}

async function fitInMemory(connection: Connection, commits: Commit[], matching: Sql): Promise<Commit[]> {
  if (commits.length === 1 || countSealed(commits) <= FEW_EVENTS) return commits;
  const rows = await connection.rows<{ sequence: number; bytes: number }>(
    sql`SELECT sequence, sum(byteSize(summary, error_message, changes, details, attributes) + length(resource)) AS bytes
      FROM records WHERE ${matching} GROUP BY sequence`,
    { settings: SETTINGS },
  );
  const sizes = new Map(rows.map(({ sequence, bytes }) => [sequence, bytes]));
  return takeWithin(commits, MAX_BYTES, ({ sequence }) => sizes.get(sequence) ?? 0);
}

async function readEvents(connection: Connection, matching: Sql, { maxEvents }: Selection): Promise<StoredEvent[]> {
  const limit = maxEvents === undefined ? sql`` : sql`LIMIT ${bind(maxEvents, "UInt32")}`;
  const text = await connection.bytes(
    sql`SELECT ${COLUMN_LIST} FROM records WHERE ${matching} ORDER BY sequence, position ${limit}`,
    "JSONEachRow",
    { settings: SETTINGS },
  );
  const events: StoredEvent[] = [];
  for await (const lines of splitLines(Readable.from([text]))) {
    for (const line of lines) events.push(toEvent(JSON.parse(line)));
  }
  return events;
}

function toPage(chain: string, commits: Commit[], events: StoredEvent[], isCut: boolean, head: Mark): Page {
  const bySequence = new Map(commits.map((commit) => [commit.sequence, commit]));
  const sealed = events.filter(({ commit }) => bySequence.has(commit.sequence));
  for (const event of sealed) bySequence.get(event.commit.sequence)?.events.push(event);

  const lastEvent = isCut ? sealed.at(-1) : undefined;
  if (lastEvent) {
    const end = markAfter({ commits }, lastEvent);
    return { chain, commits: commits.filter(({ sequence }) => sequence <= end.sequence), end, isLast: false };
  }
  const { sequence, time } = commits.at(-1) as Commit;
  return { chain, commits, end: { sequence, time }, isLast: sequence >= head.sequence };
}

/** The first commits whose weights stay within a budget, and at least one. */
function takeWithin(commits: Commit[], budget: number, weigh: (commit: Commit) => number): Commit[] {
  let total = 0;
  const firstLeft = commits.findIndex((commit, index) => {
    total += weigh(commit);
    return index > 0 && total > budget;
  });
  return firstLeft === -1 ? commits : commits.slice(0, firstLeft);
}

function countSealed(commits: Commit[]): number {
  return commits.reduce((sum, { size }) => sum + size, 0);
}
