import { z } from "zod";
import { retentionKeys } from "./retention.js";
import { section } from "./values.js";

export const clickHouseSchema = section({
  database: z
    .string()
    .regex(/^[A-Za-z_]\w*$/, "expected a name of letters, digits and underscores")
    .default("audit"),
  ...retentionKeys,
});

export type ClickHouseConfig = z.output<typeof clickHouseSchema>;
