import { z } from "zod";
import { parseDuration, parsed, section } from "./values.js";

/** Milliseconds. As in the stock Collector's exporter, 0 means for ever, which is Infinity here. */
const ttl = parsed((text) => {
  const millis = text === "0" || text === "forever" ? 0 : parseDuration(text);
  if (millis === 0) return Number.POSITIVE_INFINITY;
  return millis !== undefined && millis >= 1000 ? millis : undefined;
}, "a duration of a second or more, such as 30s, 90d or 10y, or forever");

const rule = section({
  tenant: z.string("expected text; put it in quotes").optional(),
  /** `*` stands for any run of characters. */
  action: z.string().min(1).optional(),
  ttl,
}).refine(({ tenant, action }) => tenant !== undefined || action !== undefined, "a rule needs a tenant or an action");

export type RetentionRule = z.output<typeof rule>;

/** The keys of `exporters.clickhouse` that say how long events are kept. */
export const retentionKeys = {
  ttl: ttl.prefault("365d"),
  /** The first rule that matches an event decides. */
  ttl_rules: z.array(rule).default([]),
};

export interface RetentionPolicy {
  ttl: number;
  ttl_rules: RetentionRule[];
}
