import { RESULT_SETTINGS, type Settings } from "../engine.js";

/** Sent with every call, so that no promise depends on an account's profile. A single server ignores those for clusters. */
export const SERVER_SETTINGS: Settings = {
  ...RESULT_SETTINGS,

  // A result is current and whole, and a failure is never written into it as data.
  use_query_cache: 0,
  skip_unavailable_shards: 0,
  http_write_exception_in_output_format: 0,
  read_overflow_mode: "throw",
  result_overflow_mode: "throw",
  timeout_overflow_mode: "throw",
  enable_parallel_replicas: 0,

  // A statement goes on to other servers as text with its parameters filled in, and one may hold the ids of a commit.
  max_query_size: 64 * 2 ** 20,

  // An insert is answered once most replicas have it, never from a Distributed table's queue.
  distributed_foreground_insert: 1,
  distributed_insert_skip_read_only_replicas: 1,
  insert_quorum: "auto",

  // A replica that lacks an answered insert refuses to be read. That holds only while quorum inserts take turns.
  select_sequential_consistency: 1,
  insert_quorum_parallel: 0,

  // A subquery sees all shards.
  distributed_product_mode: "global",
};

/** The guard makes a commit an INSERT … SELECT, which must still be one block that its token stands for. */
export const GUARDED_INSERT_SETTINGS: Settings = {
  deduplicate_insert: "enable",
  deduplicate_insert_select: "enable_even_for_bad_queries",
  insert_deduplicate: 1,
  max_insert_threads: 1,
  max_insert_block_size: 1_000_000,
  max_insert_block_size_bytes: 0,
  min_insert_block_size_rows: 1_000_000,
  min_insert_block_size_bytes: 256 * 2 ** 20,
  parallel_distributed_insert_select: 0,
};

/** On one server the caller follows a mutation in `system.mutations`, so it may take longer than any call. */
export const SERVER_CHANGE_SETTINGS: Settings = { mutations_sync: 0 };

/** A change to a cluster's tables is answered once every replica has made it. */
export function clusterChangeSettings(timeoutMillis: number): Settings {
  return {
    alter_sync: 2,
    mutations_sync: 2,
    distributed_ddl_output_mode: "throw",
    distributed_ddl_task_timeout: timeoutMillis / 1000,
  };
}
