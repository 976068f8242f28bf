import { z } from "zod";
import { OUTPUT_TYPES } from "../config/outputs.js";
import { countCommitsAhead, type Position } from "./follow/position.js";
import type { Output } from "./output.js";

const failureSchema = z.object({ message: z.string(), since: z.string(), attempts: z.number() });

export const outputStatusSchema = z.object({
  name: z.string(),
  type: z.enum(OUTPUT_TYPES),
  filter: z.string().nullable(),
  state: z.enum(["idle", "delivering", "failing", "waiting"]).describe("`waiting`: no collector runs it just now"),
  collector: z.string().nullable().describe("The chain of the collector that runs it"),
  lagCommits: z.number().describe("Commits that it has not finished, whether or not their events match"),
  lagSeconds: z.number().describe("The age of the oldest of them"),
  delivered: z.number(),
  dropped: z.number().describe("Events that the receiver refused and that were given up"),
  expired: z.number().describe("Events that expired before it reached them, whether or not they would have matched"),
  lastDeliveredAt: z.string().nullable(),
  failure: failureSchema.nullable(),
});

export type OutputStatus = z.output<typeof outputStatusSchema>;

/** What is saved of an output. */
export interface Progress
  extends Pick<OutputStatus, "delivered" | "dropped" | "expired" | "lastDeliveredAt" | "failure"> {
  position: Position;
  /** When the oldest unfinished commit was made, as far as is known. Milliseconds since 1970. */
  behindSince: number | null;
}

export function startingAt(position: Position): Progress {
  return { position, behindSince: null, delivered: 0, dropped: 0, expired: 0, lastDeliveredAt: null, failure: null };
}

export function toStatus(output: Output, progress: Progress, collector: string | null, heads: Position): OutputStatus {
  const { position, behindSince, ...counts } = progress;
  const lagCommits = countCommitsAhead(position, heads);
  const lagSeconds = behindSince === null ? 0 : Math.max(0, Date.now() - behindSince) / 1000;
  const activity = progress.failure ? "failing" : lagCommits > 0 ? "delivering" : "idle";
  const state = collector === null ? "waiting" : activity;
  const { name, type, filter = null } = output;
  return { name, type, filter, state, collector, lagCommits, lagSeconds, ...counts };
}
