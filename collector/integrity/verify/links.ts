import type { Head } from "../../seal/checkpoint.js";
import type { CommitId, Seal } from "../../seal/format.js";
import type { Fault } from "./findings.js";

/** Follows each chain from seal to seal. A chain's commits must come in order. */
export class Links {
  /** The hash is empty where the commit's seal was lacking or faulty, so that its fault is not told twice. */
  private readonly last = new Map<string, Head>();

  get heads(): Head[] {
    return [...this.last.values()];
  }

  headOf(chain: string): Head | undefined {
    return this.last.get(chain);
  }

  /** `first` is the commit at which the reading of this chain should have begun. */
  follow(seal: Seal, hash: string, first: number): Fault | undefined {
    const { chain, sequence } = seal;
    const last = this.last.get(chain) ?? { sequence: first - 1, hash: "" };
    this.last.set(chain, { chain, sequence, hash });
    return findLinkFault(last, seal);
  }

  /** Steps over a commit whose seal does not count, where it is the next in line. */
  skip({ chain, sequence }: CommitId, first: number): void {
    const last = this.last.get(chain);
    if (sequence === (last ? last.sequence + 1 : first)) this.last.set(chain, { chain, sequence, hash: "" });
  }
}

/** What is wrong between a seal and the last one that was read before it. */
export function findLinkFault(last: Omit<Head, "chain">, seal: Seal): Fault | undefined {
  const { chain, sequence, receivedAt } = seal;
  if (sequence > last.sequence + 1) {
    const message = `missing, seal and all. The next commit was received ${receivedAt}.`;
    return { code: "commit_missing", chain, sequence: last.sequence + 1, lastSequence: sequence - 1, message };
  }
  if (last.hash === "" || seal.previous === last.hash) return undefined;
  const message = "the seal does not follow from the one before it, so one of the two was replaced.";
  return { code: "broken_link", chain, sequence, receivedAt, message };
}
