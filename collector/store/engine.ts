import type { Query } from "./sql.js";

export type Settings = Record<string, string | number>;

export interface CallOptions {
  /** ClickHouse settings for this call alone. */
  settings?: Settings;
  /** A server runs one call of this name at a time, whichever collector makes it. The others wait their turn. */
  exclusive?: string;
}

/**
 * A way to talk to ClickHouse, with the audit database as the current one. A call fails with `QueryError` where
 * ClickHouse refused it, and with `UnavailableError` where it could not be reached.
 */
export interface Connection {
  /** The whole result. 64-bit integers come as numbers, and times as `YYYY-MM-DD hh:mm:ss[.fff]`. */
  rows<Row>(query: Query, options?: CallOptions): Promise<Row[]>;
  /** The whole result in any output format. */
  bytes(query: Query, format: string, options?: CallOptions): Promise<Uint8Array>;
  /** The result in any output format, in flat memory. Leaving the loop cancels the query; a failure throws. */
  stream(query: Query, format: string, options?: CallOptions): AsyncIterable<Uint8Array>;
  execute(query: Query, options?: CallOptions): Promise<void>;
  /** Inserts TabSeparated text as one block, and resolves once it is durable. */
  insert(table: string, columns: readonly string[], text: Buffer | string, options?: CallOptions): Promise<void>;
}

/** ClickHouse, embedded or a server. Its own calls may read and insert, and nothing else. */
export interface Engine extends Connection {
  readonly database: string;
  /** Whether other collectors may write to the same tables. */
  readonly shared: boolean;
  /** For the commit path: its calls never queue behind readers. */
  readonly writer: Connection;
  /**
   * Runs `work` with the right to change tables. On the embedded engine every other call waits meanwhile and open
   * streams fail, so `work` should only submit a mutation and leave the waiting to an everyday call.
   */
  privileged<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
  /** On a shared engine: the commit path's insert. */
  readonly insertUnless?: GuardedInsert;
}

/** Inserts as `insert` does, unless the server finds `conflict` true of one of the rows. Gives false where it did. */
export type GuardedInsert = (conflict: Query, ...insert: Parameters<Connection["insert"]>) => Promise<boolean>;

/** ClickHouse refused a statement, or failed while running it. */
export class QueryError extends Error {
  override name = "QueryError";

  constructor(
    message: string,
    /** ClickHouse's error code, such as 159 for a time-out. */
    readonly code: number,
  ) {
    super(message);
  }
}

/** What `Connection` promises about results, whatever the defaults of the engine are. */
export const RESULT_SETTINGS: Settings = {
  output_format_json_quote_64bit_integers: 0,
  date_time_output_format: "simple",
  session_timezone: "UTC",
};

/** An insert is parsed as one block and written at once, so it becomes one part and lands whole or not at all. */
export const INSERT_SETTINGS: Settings = {
  async_insert: 0,
  // Each index is two more files to sync. A commit's part is small, and gets its indexes at its first merge.
  materialize_skip_indexes_on_insert: 0,
  input_format_parallel_parsing: 0,
  input_format_tsv_detect_header: 0,
  input_format_defaults_for_omitted_fields: 0,
  date_time_input_format: "basic",
};
