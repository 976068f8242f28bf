import { type Digest, MerkleTree, toBase64 } from "./merkle.js";

/** The events of one commit that expire together. They share a tree, so the rest still verify when they are gone. */
export interface Tree {
  count: number;
  /** In base64. */
  root: string;
  /** Seconds since 1970. */
  expiry: number;
}

/** Sorts a commit's leaves, given in order of position, into its trees. */
export class Forest {
  private readonly byExpiry = new Map<number, MerkleTree>();

  add(leaf: Digest, expiry: number): void {
    let tree = this.byExpiry.get(expiry);
    if (!tree) {
      tree = new MerkleTree();
      this.byExpiry.set(expiry, tree);
    }
    tree.add(leaf);
  }

  trees(): Tree[] {
    return [...this.byExpiry].map(([expiry, tree]) => ({ count: tree.size, root: toBase64(tree.root()), expiry }));
  }
}

export function countEvents(trees: readonly Tree[]): number {
  return trees.reduce((sum, { count }) => sum + count, 0);
}

/** Whether what was found is what was sealed. A sealed tree that expires by `expiredBy`, in seconds, may be absent. */
export function isAsSealed(found: readonly Tree[], sealed: readonly Tree[], expiredBy: number): boolean {
  return (
    found.every((tree) => isAmong(tree, sealed)) &&
    sealed.every((tree) => tree.expiry <= expiredBy || isAmong(tree, found))
  );
}

function isAmong({ count, root, expiry }: Tree, trees: readonly Tree[]): boolean {
  return trees.some((other) => other.root === root && other.count === count && other.expiry === expiry);
}
