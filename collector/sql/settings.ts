import type { SqlConfig } from "../config/sql.js";
import type { Settings } from "../store/engine.js";
import { SqlError } from "./errors.js";

const FLAG = /^(0|1|true|false)$/;
const COUNT = /^\d{1,15}$/;

/** The settings that a caller may choose, and their values. They shape a result, and none widens what is read. */
const CHOICES: Record<string, RegExp> = {
  limit: COUNT,
  offset: COUNT,
  extremes: FLAG,
  join_use_nulls: FLAG,
  group_by_use_nulls: FLAG,
  transform_null_in: FLAG,
  aggregate_functions_null_for_empty: FLAG,
  prefer_column_name_to_alias: FLAG,
  session_timezone: /^[A-Za-z][\w/+-]{0,40}$/,
  date_time_input_format: /^(basic|best_effort|best_effort_us)$/,
  date_time_output_format: /^(simple|iso|unix_timestamp)$/,
  format_csv_delimiter: /^[,;|]$/,
  output_format_json_quote_64bit_integers: FLAG,
  output_format_json_quote_64bit_floats: FLAG,
  output_format_json_quote_decimals: FLAG,
  output_format_json_quote_denormals: FLAG,
  output_format_json_named_tuples_as_objects: FLAG,
  output_format_json_escape_forward_slashes: FLAG,
  output_format_json_validate_utf8: FLAG,
  output_format_native_write_json_as_string: FLAG,
  output_format_native_use_flattened_dynamic_and_json_serialization: FLAG,
  output_format_parquet_compression_method: /^(none|snappy|gzip|zstd|lz4)$/,
  output_format_pretty_color: FLAG,
  output_format_pretty_row_numbers: FLAG,
};

/** The engine's settings for one statement: the configured limits, and what the caller may have of `wishes`. */
export function settingsFor(wishes: Record<string, string>, config: SqlConfig): Settings {
  const limits: Record<string, number> = {
    max_execution_time: config.max_execution_time / 1000,
    max_memory_usage: config.max_memory_usage,
    max_result_rows: config.max_result_rows,
    max_result_bytes: config.max_result_size,
    max_threads: config.max_threads,
  };
  const settings: Settings = { ...limits };
  for (const [name, value] of Object.entries(wishes)) {
    if (Object.hasOwn(limits, name)) settings[name] = lower(name, value, limits[name] as number);
    else settings[name] = choose(name, value);
  }
  return {
    ...settings,
    readonly: 1,
    // Where the process may set priorities, its threads yield to those that commit.
    os_thread_priority: 10,
    output_format_parallel_formatting: 0,
    // Sorting and grouping stay within the memory limit, and never fill the disk that commits need.
    max_bytes_ratio_before_external_group_by: 0,
    max_bytes_ratio_before_external_sort: 0,
  };
}

/** A wish for more is not an error, because clickhouse-go sends its own time-out as `max_execution_time`. */
function lower(name: string, value: string, limit: number): number {
  const pattern = name === "max_execution_time" ? /^\d{1,15}(\.\d{1,3})?$/ : COUNT;
  if (!pattern.test(value)) throw badValue(name, value);
  return Math.min(Number(value) || limit, limit);
}

function choose(name: string, value: string): string {
  if (!Object.hasOwn(CHOICES, name)) {
    throw new SqlError("READONLY", `The setting ${name} cannot be changed on /sql. docs/sql.md lists those that can.`);
  }
  if (!CHOICES[name]?.test(value)) throw badValue(name, value);
  return value;
}

function badValue(name: string, value: string): SqlError {
  return new SqlError("BAD_ARGUMENTS", `${JSON.stringify(value)} is not a value for the setting ${name}.`);
}
