import { z } from "zod";
import { amendmentsIn, isSameCommit, parseSeal } from "./format.js";
import { expiryOf, hashRow, toRow } from "./leaf.js";
import { fromBase64, rootFromPath, toBase64 } from "./merkle.js";
import { findDistrust, type TrustedKey } from "./trust.js";

/** Shows that one event was sealed, and shows nothing of any other but hashes. */
export const proofSchema = z.object({
  event: z.unknown().describe("The event, as the API returns it"),
  index: z.int().min(0).describe("The event's place in its tree"),
  size: z.int32().min(1).describe("The number of events in that tree"),
  path: z.array(z.base64().length(44)).max(32).describe("The audit path of RFC 6962, nearest sibling first"),
  seal: z.string().describe("The signed note with the tree's root: the commit's seal, or a later one that amends it"),
});

export type Proof = z.output<typeof proofSchema>;

/** Says what is wrong with a proof, or nothing where it holds. */
export function findProofFault(proof: Proof, trusted: readonly TrustedKey[]): string | undefined {
  const seal = parseSeal(proof.seal);
  if (!seal) return "The seal is missing or unreadable.";
  const distrust = findDistrust(seal.note, trusted, seal);
  if (distrust) return `The seal ${distrust.message}.`;
  const row = toRow(proof.event);
  if (!row) return "The event is not in the form that the collector writes.";

  const root = rootFromPath(hashRow(row), proof.index, proof.size, proof.path.map(fromBase64));
  const isSealed = [seal, ...amendmentsIn(seal)]
    .filter((statement) => isSameCommit(statement, row))
    .flatMap(({ trees }) => trees)
    .some(
      (tree) =>
        root && tree.root === toBase64(root) && tree.count === proof.size && tree.expiry === expiryOf(row.expires_at),
    );
  return isSealed ? undefined : "The event, or another of its commit, differs from what was sealed.";
}
