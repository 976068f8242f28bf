import { z } from "zod";
import { clickHouseSchema } from "./clickhouse.js";
import { exportersSchema, outputsSchema } from "./outputs.js";
import { receiversSchema } from "./receivers.js";
import { sealSchema } from "./seal.js";
import { sqlSchema } from "./sql.js";
import { byteSize, parsed, section } from "./values.js";
import { viewerSchema } from "./viewer.js";

const pattern = parsed((text) => (isRegularExpression(text) ? text : undefined), "a regular expression");

export const configSchema = section({
  receivers: receiversSchema.prefault({}),
  processors: section({
    redaction: section({
      keys: z.array(z.string()).default([]),
      allow_keys: z.array(z.string()).default([]),
      patterns: z.array(pattern).default([]),
      anonymize_ip: z.boolean().default(false),
    }).prefault({}),
    seal: sealSchema.prefault({}),
    commit: section({ max_queued_size: byteSize.prefault("64MiB") }).prefault({}),
  }).prefault({}),
  exporters: exportersSchema({
    clickhouse: clickHouseSchema.prefault({}),
  }).prefault({}),
  extensions: section({
    file_storage: section({ directory: z.string().min(1).default("data") }).prefault({}),
    viewer: viewerSchema.prefault({}),
    outputs: outputsSchema.prefault({}),
    sql: sqlSchema.prefault({}),
    auth: section({
      enabled: z.boolean().default(true),
      trusted_proxies: z
        .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], "expected an address or a CIDR range"))
        .default([]),
    }).prefault({}),
  }).prefault({}),
  service: section({
    telemetry: section({
      logs: section({ level: z.enum(["debug", "info", "warn", "error"]).default("info") }).prefault({}),
    }).prefault({}),
  }).prefault({}),
});

export type Config = z.output<typeof configSchema>;

function isRegularExpression(text: string): boolean {
  try {
    new RegExp(text);
    return true;
  } catch {
    return false;
  }
}
