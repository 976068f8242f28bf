import type { RetentionPolicy } from "../config/retention.js";
import type { Content } from "../store/row.js";

/** How long an event is kept from its receipt, in milliseconds. Infinity is for ever. */
export type Retention = (event: Pick<Content, "tenant" | "action">) => number;

export function createRetention({ ttl, ttl_rules }: RetentionPolicy): Retention {
  const rules = ttl_rules.map((rule) => ({ ...rule, pieces: (rule.action ?? "*").split("*") }));
  return ({ tenant, action }) =>
    rules.find((rule) => (rule.tenant ?? tenant) === tenant && matches(action, rule.pieces))?.ttl ?? ttl;
}

/** `pieces` are a pattern's text between its stars. A regular expression could be made to backtrack by a sender. */
function matches(text: string, pieces: readonly string[]): boolean {
  const first = pieces[0] as string;
  if (pieces.length === 1) return text === first;
  if (!text.startsWith(first)) return false;
  let end = first.length;
  for (const piece of pieces.slice(1, -1)) {
    const start = text.indexOf(piece, end);
    if (start === -1) return false;
    end = start + piece.length;
  }
  return text.slice(end).endsWith(pieces.at(-1) as string);
}
