import { hash } from "node:crypto";

/** A SHA-256 digest as 32 latin1 characters, which Node makes three times as fast as a Buffer. */
export type Digest = string;

const node = Buffer.alloc(65, 1);

/** RFC 6962, section 2.1: SHA-256(0x00 || leaf), the leaf in UTF-8. */
export function hashLeaf(leaf: string): Digest {
  return hash("sha256", `\0${leaf}`, "binary");
}

/** SHA-256(0x01 || left || right). */
export function hashChildren(left: Digest, right: Digest): Digest {
  node.write(left + right, 1, "latin1");
  return hash("sha256", node, "binary");
}

/** The Merkle tree hash. Pairing from the left and carrying an odd node up gives the tree of RFC 6962. */
export function merkleRoot(leaves: readonly Digest[]): Digest {
  let level = leaves;
  while (level.length > 1) {
    const parents: Digest[] = [];
    for (let index = 0; index < level.length; index += 2) {
      const left = level[index] as Digest;
      const right = level[index + 1];
      parents.push(right === undefined ? left : hashChildren(left, right));
    }
    level = parents;
  }
  return level[0] ?? hash("sha256", "", "binary");
}
