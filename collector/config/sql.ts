import { z } from "zod";
import { byteSize, duration, section } from "./values.js";

const count = z.number().int().positive();
// ClickHouse reads a limit of 0 as no limit.
const size = byteSize.refine((bytes) => bytes > 0, "expected more than 0");
const time = duration.refine((millis) => millis > 0, "expected more than 0");

/** The limits of `/sql`. A caller may lower them for a query, and never raise them. */
export const sqlSchema = section({
  enabled: z.boolean().default(true),
  max_execution_time: time.prefault("30s"),
  max_memory_usage: size.prefault("1GiB"),
  max_result_rows: count.default(1_000_000),
  max_result_size: size.prefault("64MiB"),
  max_threads: count.default(1),
  max_concurrent_queries: count.max(4).default(2),
  max_waiting_queries: count.default(100),
});

export type SqlConfig = z.output<typeof sqlSchema>;
