import { countEvents, type Tree } from "../../seal/trees.js";
import type { Fault } from "./findings.js";

/** Says how a commit's events differ from its sealed trees. A seal holds no hash of a single event, so not which. */
export function describeMismatch(found: readonly Tree[], sealed: readonly Tree[], expiredBy: number): Fault {
  const isAt = (trees: readonly Tree[], expiry: number): boolean => trees.some((tree) => tree.expiry === expiry);
  const expected = countEvents(sealed.filter(({ expiry }) => expiry > expiredBy || isAt(found, expiry)));
  const count = countEvents(found);
  if (count < expected) {
    const message = `${expected - count} of ${events(expected)} missing: removed, or made to expire early.`;
    return { code: "events_missing", message };
  }
  if (count > expected) {
    return { code: "events_added", message: `${events(count)} there, and the seal vouches for ${expected}.` };
  }
  const moved = found.find(({ expiry }) => !isAt(sealed, expiry));
  if (moved) {
    const expiry = new Date(moved.expiry * 1000).toISOString();
    return { code: "expiry_changed", message: `the expiry of ${events(moved.count)} was changed to ${expiry}.` };
  }
  const which = count === 1 ? "its event was" : `at least one of its ${count} events was`;
  return { code: "events_altered", message: `${which} altered after it was sealed.` };
}

function events(count: number): string {
  return count === 1 ? "1 event" : `${count} events`;
}
