import { type CommitId, parseSeal } from "./format.js";
import { parseNote } from "./note.js";
import type { Sealer } from "./sealer.js";
import { countEvents } from "./trees.js";
import { findDistrust, type TrustedKey } from "./trust.js";

/** The line that follows a commit's events in an archive. */
export interface SealLine {
  seal: string;
  /** Where some of the commit's events had expired before it was archived: a signed note that says when that was. */
  archived?: string;
}

const HEADER = "otel-audit archived v1";

/**
 * Makes the line that closes a commit of which `eventCount` events were archived. An archive outlives the table, so
 * "they have expired by now" excuses no missing event there: only a signed time of archiving does.
 */
export function toSealLine(seal: string, eventCount: number, sealer: Pick<Sealer, "sign">): SealLine {
  const parsed = parseSeal(seal);
  if (!parsed || eventCount >= countEvents(parsed.trees)) return { seal };
  return { seal, archived: sealer.sign([HEADER, commitLine(parsed), new Date().toISOString()]) };
}

/** When a commit was archived, in seconds since 1970. Undefined where no trusted note says so. */
export function readArchivedAt(line: SealLine, commit: CommitId, trusted: readonly TrustedKey[]): number | undefined {
  const note = typeof line.archived === "string" ? parseNote(line.archived) : undefined;
  if (!note || findDistrust(note, trusted)) return undefined;
  const [header, about, time = ""] = note.lines;
  return header === HEADER && about === commitLine(commit) ? Date.parse(time) / 1000 : undefined;
}

function commitLine({ chain, sequence }: CommitId): string {
  return `commit ${chain} ${sequence}`;
}
