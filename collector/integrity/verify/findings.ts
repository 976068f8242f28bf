import { z } from "zod";

export const findingSchema = z.object({
  code: z.enum([
    "events_altered",
    "events_missing",
    "events_added",
    "expiry_changed",
    "seal_missing",
    "seal_altered",
    "bad_signature",
    "untrusted_key",
    "commit_missing",
    "broken_link",
    "tail_cut",
    "chain_missing",
    "history_replaced",
    "rollup",
    "schema",
    "clock",
    "unreadable",
  ]),
  message: z.string().describe("What is wrong and where, as a sentence"),
  chain: z.string().optional(),
  sequence: z.number().optional(),
  lastSequence: z.number().optional().describe("Where the same is wrong with a run of commits"),
  receivedAt: z.string().optional(),
});

export type Finding = z.output<typeof findingSchema>;

/** A finding whose message does not yet say where. */
export type Fault = Finding;

const MAX_LISTED = 1000;

/** Counts all findings and lists the first. Neighbouring commits with the same fault are listed as one. */
export class Findings {
  private readonly faults: Fault[] = [];
  private last: Fault | undefined;
  count = 0;

  add(fault: Fault): void {
    const { last } = this;
    if (last && continues(last, fault)) {
      last.lastSequence = fault.lastSequence ?? fault.sequence;
      return;
    }
    this.count++;
    this.last = { ...fault };
    if (this.faults.length < MAX_LISTED) this.faults.push(this.last);
  }

  list(): Finding[] {
    return this.faults.map((fault) => ({ ...fault, message: locate(fault) }));
  }
}

function continues(last: Fault, next: Fault): boolean {
  const end = last.lastSequence ?? last.sequence;
  return end !== undefined && next.sequence === end + 1 && next.chain === last.chain && next.message === last.message;
}

function locate({ chain, sequence, lastSequence, receivedAt, message }: Fault): string {
  if (sequence === undefined) return message;
  const isRun = lastSequence !== undefined && lastSequence !== sequence;
  const commits = isRun ? `Commits ${sequence} to ${lastSequence}` : `Commit ${sequence}`;
  const received = receivedAt ? `, received ${isRun ? "from " : ""}${receivedAt}` : "";
  return `${commits} of chain ${chain}${received}: ${message}`;
}
