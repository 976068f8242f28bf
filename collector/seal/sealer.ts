import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync, hash, sign } from "node:crypto";
import type { DataDirectory } from "../data-directory.js";
import { fromColumnTime } from "../store/column-time.js";
import { type Digest, hashLeaf, merkleRoot } from "./merkle.js";

export interface UnsealedCommit {
  chain: string;
  sequence: number;
  /** As the column holds it. */
  receivedAt: string;
  /** The chain's last seal, where there is one. */
  previous: string | undefined;
  /** The events in order of position: each one's line in the table, and its `expires_at`. */
  leaves: readonly { line: string; expiresAt: string }[];
  /** Further lines for the seal to vouch for. */
  statements: readonly string[];
}

export interface Sealer {
  /** Returns the commit's seal, a C2SP signed note. */
  seal(commit: UnsealedCommit): string;
}

const KEY_NAME = "otel-audit";

export function openSealer(directory: DataDirectory): Sealer {
  const key = createPrivateKey(
    directory.readOrCreate("signing-key.pem", () =>
      generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    ),
  );
  const publicKey = createPublicKey(key).export({ type: "spki", format: "der" }).subarray(-32);
  const keyId = createHash("sha256").update(`${KEY_NAME}\n\x01`).update(publicKey).digest().subarray(0, 4);
  return {
    seal(commit) {
      const text = describe(commit);
      return `${text}\n— ${KEY_NAME} ${Buffer.concat([keyId, sign(null, Buffer.from(text), key)]).toString("base64")}\n`;
    },
  };
}

/** Events that expire together share a tree, so that the rest still verify when they are gone. */
function describe(commit: UnsealedCommit): string {
  const trees = new Map<string, Digest[]>();
  for (const { line, expiresAt } of commit.leaves) {
    const leaves = trees.get(expiresAt) ?? [];
    leaves.push(hashLeaf(line));
    trees.set(expiresAt, leaves);
  }
  const lines = [
    "otel-audit seal v1",
    `commit ${commit.chain} ${commit.sequence} ${fromColumnTime(commit.receivedAt)}`,
    `previous ${commit.previous === undefined ? "none" : hash("sha256", commit.previous, "base64")}`,
    ...[...trees].map(
      ([expiresAt, leaves]) =>
        `events ${leaves.length} ${Buffer.from(merkleRoot(leaves), "latin1").toString("base64")} ${fromColumnTime(expiresAt)}`,
    ),
    ...commit.statements,
  ];
  return `${lines.join("\n")}\n`;
}
