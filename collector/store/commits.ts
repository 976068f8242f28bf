import type { Connection, Engine } from "./engine.js";
import { COLUMNS, LIVE_EVENT } from "./row.js";
import { bind, bindTime, join, type Sql, sql } from "./sql.js";

export interface StoredSeal {
  sequence: number;
  /** When it was made, or the time of the seal before it where the clock went back. */
  time: string;
  seal: string;
}

export interface Commit {
  chain: string;
  previous: StoredSeal | undefined;
  head: StoredSeal;
  /** By the clock. The head's time stays ahead of it after the clock has been set back. */
  receivedAt: string;
  /** Its rows, the seal's among them. */
  text: Buffer;
  /** For each event that could be a repeat, the time that its sender gave. */
  times: readonly (string | undefined)[];
  /** Of several inserts with one token, a server keeps the first and drops the rest without an error. */
  token: string;
}

/** `refused`: another commit holds its place or one of its events. `dropped`: the server has seen its token before. */
export type CommitResult = "stored" | "refused" | "dropped";

/**
 * How much older than a commit another may be and still have landed after the look for repeats: the time that an insert
 * spends on its way, plus the difference between two collectors' clocks.
 */
const OVERLAP_SECONDS = 60;

export async function insertCommit({ writer, insertUnless }: Engine, commit: Commit): Promise<CommitResult> {
  const { text } = commit;
  if (!insertUnless) {
    await writer.insert("records", COLUMNS, text, { settings: { deduplicate_insert: "disable" } });
    return "stored";
  }
  const settings = { insert_deduplication_token: commit.token };
  if (!(await insertUnless(conflictOf(commit), "records", COLUMNS, text, { settings }))) return "refused";
  return (await isStored(writer, commit)) ? "stored" : "dropped";
}

/** The last seal of a chain. Within a chain, a seal's time never goes back. */
export async function readLastSeal(connection: Connection, chain: string): Promise<StoredSeal | undefined> {
  const [seal] = await connection.rows<StoredSeal>(sql`
    SELECT sequence, time, seal FROM records
    WHERE kind = 'seal' AND chain = ${bind(chain)}
    ORDER BY time DESC, chain DESC, sequence DESC LIMIT 1`);
  return seal;
}

/**
 * What the collector knew when it made the commit may no longer hold when the insert arrives, however late that is. So
 * the server checks both again as it inserts: where the chain ends, and that the events are new.
 */
function conflictOf({ chain, previous, head, receivedAt, times }: Commit): Sql {
  const sincePrevious = previous ? sql`time >= ${bindTime(previous.time)}` : sql`true`;
  const conflicts = [
    sql`(SELECT count() FROM records WHERE kind = 'seal' AND ${sincePrevious}
      AND chain = ${bind(chain)} AND sequence >= ${bind(head.sequence, "UInt64")}) > 0`,
  ];

  const recentOfOthers = sql`${LIVE_EVENT} AND chain != ${bind(chain)}
    AND received_at >= ${bindTime(receivedAt)} - toIntervalSecond(${bind(OVERLAP_SECONDS, "UInt32")})`;
  const given = times.filter((time) => time !== undefined).sort();
  const [first, last] = [given[0], given.at(-1)];
  if (first && last) {
    conflicts.push(sql`(tenant, id, time) IN (SELECT tenant, id, time FROM records
      WHERE ${recentOfOthers} AND time BETWEEN ${bindTime(first)} AND ${bindTime(last)})`);
  }
  if (given.length < times.length) {
    // An event without a time is stored with the time of its receipt.
    conflicts.push(
      sql`time = received_at AND (tenant, id) IN (SELECT tenant, id FROM records WHERE ${recentOfOthers})`,
    );
  }
  return join(conflicts, " OR ");
}

async function isStored(connection: Connection, { chain, head }: Commit): Promise<boolean> {
  const rows = await connection.rows<{ seal: string }>(sql`
    SELECT seal FROM records WHERE kind = 'seal' AND time = ${bindTime(head.time)} AND chain = ${bind(chain)}`);
  return rows.some(({ seal }) => seal === head.seal);
}
