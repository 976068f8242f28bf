import { UnavailableError, UserError } from "../errors.js";
import { SCAN_SETTINGS, splitLines } from "../integrity/lines.js";
import { advance, type Task } from "../integrity/task.js";
import { readLastSeal } from "../store/commits.js";
import type { Connection, Engine } from "../store/engine.js";
import { COLUMN_LIST, COLUMNS } from "../store/row.js";
import { bind, type Sql, sql } from "../store/sql.js";

/** Whole commits of one partition, so that the insert is one part and lands whole or not at all. */
interface Batch {
  firstSequence: number;
  lastSequence: number;
  month: string;
  lines: string[];
  size: number;
}

const BATCH_SIZE = 8 * 2 ** 20;
const SEQUENCE = COLUMNS.indexOf("sequence");
const RECEIVED_AT = COLUMNS.indexOf("received_at");

/**
 * Copies every row as it is, also one that no seal covers: the move must not cover up a finding. A second run goes on
 * where the target's chain ends.
 */
export async function copyCommits(source: Connection, target: Engine, task: Task): Promise<void> {
  const chains = await source.rows<{ chain: string; last: number }>(
    sql`SELECT chain, maxIf(sequence, kind = 'seal') AS last FROM records GROUP BY chain ORDER BY chain`,
  );
  for (const { chain, last } of chains) {
    const copied = (await readLastSeal(target.writer, chain))?.sequence ?? 0;
    if (copied > 0) await assertSameChain(source, target, chain, Math.min(copied, last));
    advance(task, "Sorting commits");
    for await (const batch of readBatches(source, chain, copied > 0 ? copied + 1 : 0)) {
      await insertBatch(target, chain, batch);
      advance(task, "Copying commits", batch.lastSequence, last);
    }
  }
}

/** A seal holds the hash of the one before it, so one seal in common means that all before it are too. */
async function assertSameChain(source: Connection, target: Connection, chain: string, sequence: number): Promise<void> {
  const query = sql`SELECT seal FROM ${sealsOf(chain)} AND sequence = ${bind(sequence, "UInt64")}`;
  const [[ours], [theirs]] = await Promise.all([
    source.rows<{ seal: string }>(query),
    target.rows<{ seal: string }>(query),
  ]);
  if (ours && ours.seal === theirs?.seal) return;
  throw new UserError(
    `The server holds another commit ${sequence} of the chain ${chain}, so a copy of this data directory has written ` +
      "there. Move the trail into a new database.",
  );
}

async function* readBatches(source: Connection, chain: string, first: number): AsyncIterable<Batch> {
  const query = sql`SELECT ${COLUMN_LIST} FROM records
    WHERE chain = ${bind(chain)} AND sequence >= ${bind(first, "UInt64")} ORDER BY sequence`;
  let batch: Batch | undefined;
  for await (const lines of splitLines(source.stream(query, "TabSeparated", { settings: SCAN_SETTINGS }))) {
    for (const line of lines) {
      const cells = line.split("\t", Math.max(SEQUENCE, RECEIVED_AT) + 1);
      const sequence = Number(cells[SEQUENCE]);
      const month = cells[RECEIVED_AT]?.slice(0, "YYYY-MM".length) ?? "";
      if (batch && sequence !== batch.lastSequence && (batch.size >= BATCH_SIZE || month !== batch.month)) {
        yield batch;
        batch = undefined;
      }
      batch ??= { firstSequence: sequence, lastSequence: sequence, month, lines: [], size: 0 };
      batch.lastSequence = sequence;
      batch.lines.push(line);
      batch.size += line.length;
    }
  }
  if (batch) yield batch;
}

/** An insert of an interrupted run may still be on its way, so the server checks that the commits are not there. */
async function insertBatch(target: Engine, chain: string, { firstSequence, lines }: Batch): Promise<void> {
  const isThere = sql`(SELECT count() FROM ${sealsOf(chain)} AND sequence >= ${bind(firstSequence, "UInt64")}) > 0`;
  const settings = { insert_deduplication_token: `move:${chain}:${firstSequence}` };
  if (await target.insertUnless?.(isThere, "records", COLUMNS, `${lines.join("\n")}\n`, { settings })) return;
  throw new UnavailableError(`Commit ${firstSequence} of the chain ${chain} reached the server some other way.`);
}

function sealsOf(chain: string): Sql {
  return sql`records WHERE kind = 'seal' AND chain = ${bind(chain)}`;
}
