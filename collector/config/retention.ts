import { duration } from "./values.js";

/** The keys of `exporters.clickhouse` that say how long events are kept. */
export const retentionKeys = {
  ttl: duration.prefault("365d"),
};
