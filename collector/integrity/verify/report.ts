import { z } from "zod";
import { findingSchema } from "./findings.js";

export const reportSchema = z.object({
  ok: z.boolean().describe("Whether there is no finding"),
  startedAt: z.string(),
  finishedAt: z.string(),
  since: z.string().optional(),
  until: z.string().optional(),
  events: z.number().describe("Events that were read and hashed"),
  commits: z.number(),
  expired: z.number().describe("Sealed events that have expired"),
  amended: z.number().describe("Commits that an erasure or a change of retention has amended"),
  chains: z.array(z.object({ chain: z.string(), sequence: z.number() })).describe("The last commit read of each chain"),
  findingCount: z.number(),
  findings: z.array(findingSchema).describe("The first 1,000"),
  notices: z.array(z.string()).describe("Worth knowing, and no sign of tampering"),
  checkpoint: z.string().optional().describe("A signed note to keep elsewhere; only where there is no finding"),
});

export type Report = z.output<typeof reportSchema>;

export type Counts = Pick<Report, "events" | "commits" | "expired" | "amended">;
