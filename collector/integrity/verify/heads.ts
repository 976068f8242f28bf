import type { Head } from "../../seal/checkpoint.js";
import type { Connection } from "../../store/engine.js";
import { bind, sql } from "../../store/sql.js";
import { SCAN_SETTINGS } from "../lines.js";
import type { Fault } from "./findings.js";

/**
 * Looks for a seal that is known from outside the database. Nothing inside it can show that a chain's end was cut off.
 * `witness` is who knows it, such as "the checkpoint".
 */
export async function findHeadFault(connection: Connection, head: Head, witness: string): Promise<Fault | undefined> {
  const { chain, sequence } = head;
  const ofChain = sql`FROM records WHERE kind = 'seal' AND chain = ${bind(chain)}`;
  const [stored] = await connection.rows<{ last: number; hashes: string[] }>(
    sql`SELECT (SELECT max(sequence) ${ofChain}) AS last, groupArray(base64Encode(SHA256(seal))) AS hashes
      ${ofChain} AND sequence = ${bind(sequence, "UInt64")}`,
    { settings: SCAN_SETTINGS },
  );
  if (stored?.hashes.includes(head.hash)) return undefined;
  if (!stored?.last) {
    const message = `Chain ${chain} is gone, though ${witness} saw it reach commit ${sequence}.`;
    return { code: "chain_missing", chain, message };
  }
  if (stored.last < sequence) {
    const message = `missing, though known to ${witness}. The chain's end was cut off, or an older copy restored.`;
    return { code: "tail_cut", chain, sequence: stored.last + 1, lastSequence: sequence, message };
  }
  const message = `not the one that ${witness} saw. The chain was cut back, or an older copy restored, and then written on.`;
  return { code: "history_replaced", chain, sequence, message };
}
