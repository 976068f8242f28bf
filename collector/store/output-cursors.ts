import type { Engine, Settings } from "./engine.js";
import { bind, sql } from "./sql.js";
import { encodeLine } from "./tab-separated.js";

export interface CursorRow {
  name: string;
  /** Counts the claims of this output. */
  term: number;
  /** Counts the saves within a term. The claim itself is step 0. */
  step: number;
  holder: string;
  run: string;
  lease_millis: number;
  progress: string;
  memory: string;
}

export type SavedCursor = Omit<CursorRow, "step" | "lease_millis" | "memory"> & { isLeased: boolean };

const COLUMNS = ["name", "version", "holder", "run", "lease_millis", "progress", "memory"] as const;

/** Of several claims of one term, ClickHouse keeps the first and drops the others without an error. */
export function insertCursor({ writer, database }: Engine, row: CursorRow): Promise<void> {
  const version = String((BigInt(row.term) << 32n) + BigInt(row.step));
  const settings: Settings =
    row.step === 0
      ? { deduplicate_insert: "enable", insert_deduplication_token: `${row.name}:${row.term}` }
      : { deduplicate_insert: "disable" };
  return writer.insert("output_cursors", COLUMNS, `${encodeLine({ ...row, version }, COLUMNS)}\n`, {
    settings,
    // Quorum inserts into one table must take turns.
    exclusive: `otel-audit-${database}-outputs`,
  });
}

export async function readCursor({ writer }: Engine, name: string): Promise<SavedCursor | undefined> {
  const [row] = await writer.rows<SavedCursor>(sql`
    SELECT name, bitShiftRight(version, 32) AS term, holder, run, progress,
      toBool(toUnixTimestamp64Milli(now64(3)) < toUnixTimestamp64Milli(saved_at) + lease_millis AND lease_millis > 0) AS isLeased
    FROM output_cursors WHERE name = ${bind(name)} ORDER BY version DESC, run DESC LIMIT 1`);
  return row;
}

/** The progress and the memory that were saved together. */
export async function readCursorState(
  { writer }: Engine,
  name: string,
): Promise<Pick<CursorRow, "progress" | "memory"> | undefined> {
  const [row] = await writer.rows<CursorRow>(sql`
    SELECT progress, memory FROM output_cursors WHERE name = ${bind(name)} ORDER BY version DESC, run DESC LIMIT 1`);
  return row;
}
