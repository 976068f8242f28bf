import type { CommitId } from "../../seal/format.js";
import type { Digest } from "../../seal/merkle.js";
import { Forest } from "../../seal/trees.js";
import type { Connection } from "../../store/engine.js";
import { COLUMN_LIST, COLUMNS, type Row } from "../../store/row.js";
import { raw, type Sql, sql } from "../../store/sql.js";
import { streamRows } from "../lines.js";

/** All that the table holds of one commit. None of it is trusted yet. */
export interface StoredCommit extends CommitId {
  /** The row of its seal: the note, the column `time`, and the hash of the whole row. */
  seal?: { note: string; time: string; leaf: Digest };
  sealCount: number;
  /** Each with the hash of the seal that states it. */
  amendments: { statement: string; statedIn: string }[];
  /** Its events that have not expired. */
  forest: Forest;
  /** The same events, where they were asked for. */
  rows: Row[];
}

export interface Selection {
  /** A condition on `chain` and `sequence`. */
  commits: Sql;
  /** Further rows to read, whichever commit they claim. */
  strays?: Sql;
  withRows?: boolean;
}

/** A row's leaf hash, from the very columns that readers see. */
export const LEAF_HASH = sql`lower(hex(SHA256(concat('\\0', formatRowNoNewline('TabSeparated', ${COLUMN_LIST})))))`;

/** A subquery with a row for each amendment that a seal states, under the commit that it amends. */
export const AMENDMENTS = raw(`(
  SELECT words[2] AS chain, toUInt64OrZero(words[3]) AS sequence, words[5] AS operation, statement, stated_in
  FROM (
    SELECT stated_in, statement, splitByChar(' ', statement, 6) AS words
    FROM (
      SELECT base64Encode(SHA256(seal)) AS stated_in, splitByChar('\\n', seal) AS lines
      FROM records WHERE kind = 'seal' AND position(seal, '\\namend ') > 0
    ) ARRAY JOIN lines AS statement
    WHERE startsWith(statement, 'amend ')
  )
)`);

type Entry = [kind: string, chain: string, sequence: number, expiry: number, hash: string, text: string, time: string];

/**
 * Reads commits in order, a few at a time. It is one query and so one snapshot of the table: a commit that is
 * written, rewritten or expired meanwhile is seen wholly before or wholly after.
 */
export async function* readCommits(connection: Connection, selection: Selection): AsyncIterable<StoredCommit[]> {
  let commit: StoredCommit | undefined;
  for await (const entries of streamRows<Entry>(connection, toQuery(selection))) {
    const finished: StoredCommit[] = [];
    for (const entry of entries) {
      const [, chain, sequence] = entry;
      if (commit?.sequence !== sequence || commit.chain !== chain) {
        if (commit) finished.push(commit);
        commit = { chain, sequence, sealCount: 0, amendments: [], forest: new Forest(), rows: [] };
      }
      addEntry(commit, entry);
    }
    if (finished.length > 0) yield finished;
  }
  if (commit) yield [commit];
}

function addEntry(commit: StoredCommit, [kind, , , expiry, hash, text, time]: Entry): void {
  if (kind === "amendment") {
    commit.amendments.push({ statement: text, statedIn: hash });
  } else if (kind === "seal") {
    commit.seal ??= { note: text, time, leaf: hash };
    commit.sealCount++;
  } else {
    commit.forest.add(hash, expiry);
    if (text !== "") commit.rows.push(parseRow(text));
  }
}

function parseRow(text: string): Row {
  const cells: unknown[] = JSON.parse(text);
  const row: Record<string, unknown> = {};
  COLUMNS.forEach((column, index) => {
    row[column] = cells[index];
  });
  return row as unknown as Row;
}

function toQuery({ commits, strays = sql`false`, withRows }: Selection): Sql {
  const eventText = withRows ? sql`formatRowNoNewline('JSONCompactEachRow', ${COLUMN_LIST})` : sql`''`;
  return sql`
    SELECT entry, entry_chain, sequence, expiry, hash, text, seal_time FROM (
      SELECT toString(kind) AS entry, CAST(chain AS String) AS entry_chain, sequence, position,
        toUnixTimestamp(expires_at) AS expiry, ${LEAF_HASH} AS hash,
        if(kind = 'seal', seal, ${eventText}) AS text, if(kind = 'seal', toString(time), '') AS seal_time
      FROM records WHERE (kind = 'seal' OR expires_at > now()) AND (${commits} OR ${strays})
      UNION ALL
      SELECT 'amendment', chain, sequence, 0, 0, stated_in, statement, '' FROM ${AMENDMENTS} WHERE ${commits}
    ) ORDER BY entry_chain, sequence, position`;
}
