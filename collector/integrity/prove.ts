import type { StoredEvent } from "../../sdk/src/event.js";
import { expiryOf, toRow } from "../seal/leaf.js";
import { auditPath, merkleRoot, toBase64 } from "../seal/merkle.js";
import { parseNote } from "../seal/note.js";
import { findProofFault, type Proof } from "../seal/proof.js";
import type { TrustedKey } from "../seal/trust.js";
import type { Connection } from "../store/engine.js";
import type { Row } from "../store/row.js";
import { bind, bindTime, type Sql, sql } from "../store/sql.js";
import { LEAF_HASH } from "./verify/stored-commits.js";

export interface CheckedProof extends Proof {
  /** Whether the proof holds under this collector's trusted keys. */
  verified: boolean;
  problem?: string;
  /** The public key that signed the seal. An auditor should get it some other way than with the proof. */
  key?: string;
}

/** Builds the inclusion proof of a stored event, and checks it as an auditor would. */
export async function proveEvent(
  connection: Connection,
  event: StoredEvent,
  trusted: readonly TrustedKey[],
): Promise<CheckedProof> {
  const row = toRow(JSON.parse(JSON.stringify(event)));
  const proof = row ? await buildProof(connection, row) : { index: 0, size: 1, path: [], seal: "" };
  const problem = findProofFault({ ...proof, event: JSON.parse(JSON.stringify(event)) }, trusted);
  const keyId = parseNote(proof.seal)?.keyId;
  const key = trusted.find((each) => each.key.id === keyId)?.key.text;
  return { verified: problem === undefined, problem, key, event, ...proof };
}

async function buildProof(connection: Connection, row: Row): Promise<Omit<Proof, "event">> {
  const ofCommit = sql`chain = ${bind(row.chain)} AND sequence = ${bind(row.sequence, "UInt64")}
    AND received_at = ${bindTime(row.received_at)}`;
  const siblings = await connection.rows<{ position: number; leaf: string }>(sql`
    SELECT position, ${LEAF_HASH} AS leaf FROM records PREWHERE ${ofCommit}
    WHERE kind = 'event' AND expires_at = toDateTime(${bind(expiryOf(row.expires_at), "UInt32")}) ORDER BY position`);
  const leaves = siblings.map(({ leaf }) => leaf);
  const index = Math.max(0, siblings.map(({ position }) => position).indexOf(row.position));
  const root = toBase64(merkleRoot(leaves));

  const own = await findSeal(connection, sql`time >= ${bindTime(row.received_at)} AND ${ofCommit}`);
  const amends = sql`position(seal, ${bind(`\namend ${row.chain} ${row.sequence} `)}) > 0 AND position(seal, ${bind(root)}) > 0`;
  const seal = own?.includes(root) ? own : ((await findSeal(connection, amends)) ?? own ?? "");
  return { index, size: Math.max(1, leaves.length), path: auditPath(leaves, index).map(toBase64), seal };
}

async function findSeal(connection: Connection, condition: Sql): Promise<string | undefined> {
  const [found] = await connection.rows<{ seal: string }>(
    sql`SELECT seal FROM records WHERE kind = 'seal' AND ${condition} LIMIT 1`,
  );
  return found?.seal;
}
