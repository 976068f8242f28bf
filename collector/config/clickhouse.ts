import { z } from "zod";
import { retentionKeys } from "./retention.js";
import { duration, secret, section } from "./values.js";

const name = z.string().regex(/^[A-Za-z_]\w*$/, "expected a name of letters, digits and underscores");

/** A refusal never repeats the value, which may hold a password. */
const endpoint = z
  .url({ protocol: /^https?$/, abort: true, error: "expected an HTTP address, such as https://clickhouse:8443" })
  .refine((text) => {
    const { username, password, search } = new URL(text);
    return username + password + search === "";
  }, "expected an address alone. Put credentials in username and password");

/** One address, a list, or several with commas between them, as an environment variable holds them. */
const endpoints = z.preprocess(
  (value) => (typeof value === "string" ? value.split(",").map((item) => item.trim()) : value),
  z.array(endpoint).min(1),
);

export const clickHouseSchema = section({
  database: name.default("audit"),
  ...retentionKeys,
  /** Without it ClickHouse runs inside the collector, and the keys below have no effect. */
  endpoint: endpoints.optional(),
  username: z.string().default("default"),
  password: secret.optional(),
  migrator: section({ username: z.string(), password: secret.optional() }).optional(),
  tls: section({
    ca_file: z.string().optional(),
    cert_file: z.string().optional(),
    key_file: z.string().optional(),
  })
    .refine((tls) => !tls.cert_file === !tls.key_file, "expected both cert_file and key_file, or neither")
    .optional(),
  cluster_name: z
    .string()
    .regex(/^[\w.-]+$/, "expected a name of letters, digits, dots, hyphens and underscores")
    .optional(),
  create_schema: z.boolean().default(true),
  exclusive_commits: z.boolean().default(true),
  timeout: duration.refine((millis) => millis > 0, "expected more than 0s").prefault("15s"),
  startup_timeout: duration.prefault("30s"),
});

export type ClickHouseConfig = z.output<typeof clickHouseSchema>;
