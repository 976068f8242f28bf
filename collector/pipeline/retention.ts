import type { ClickHouseConfig } from "../config/clickhouse.js";
import type { Content } from "../store/row.js";

/** How long an event is kept from its receipt, in milliseconds. Infinity is for ever. */
export type Retention = (event: Pick<Content, "tenant" | "action">) => number;

export function createRetention(config: ClickHouseConfig): Retention {
  return () => config.ttl;
}
