import type { Seal } from "../../seal/format.js";
import type { Fault } from "./findings.js";
import { findLinkFault } from "./links.js";

/** Commits of one chain that were read one after another, each linked to the one before. */
interface Run {
  first: Seal;
  last: number;
  lastHash: string;
}

/** Puts a chain together from pieces that come in any order, such as the days of an archive. */
export class Runs {
  private readonly byChain = new Map<string, Run[]>();

  /** False where that commit was read before, as after a crash while archiving. */
  add(seal: Seal, hash: string): boolean {
    const runs = this.byChain.get(seal.chain) ?? [];
    this.byChain.set(seal.chain, runs);
    const isNew = !runs.some(({ first, last }) => first.sequence <= seal.sequence && seal.sequence <= last);
    const run = runs.findLast(({ last, lastHash }) => last === seal.sequence - 1 && lastHash === seal.previous);
    if (run) Object.assign(run, { last: seal.sequence, lastHash: hash });
    else runs.push({ first: seal, last: seal.sequence, lastHash: hash });
    return isNew;
  }

  /** What is wrong between the pieces, and from where to where each chain goes. */
  join(): { faults: Fault[]; stretches: { chain: string; first: number; last: number }[] } {
    const faults: Fault[] = [];
    const stretches = [...this.byChain].map(([chain, runs]) => {
      const [start, ...rest] = runs.toSorted((left, right) => left.first.sequence - right.first.sequence) as [Run];
      let reached = start;
      for (const run of rest as Run[]) {
        const isOverlap = run.first.sequence <= reached.last;
        const fault = isOverlap
          ? undefined
          : findLinkFault({ sequence: reached.last, hash: reached.lastHash }, run.first);
        if (fault) faults.push(fault);
        if (run.last > reached.last) reached = run;
      }
      return { chain, first: start.first.sequence, last: reached.last };
    });
    return { faults, stretches };
  }
}
