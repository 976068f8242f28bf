import { hash } from "node:crypto";

/** A SHA-256 digest in lower-case hex. Node makes a string three times as fast as a Buffer. */
export type Digest = string;

const node = Buffer.alloc(65, 1);

/** RFC 6962, section 2.1: SHA-256(0x00 || leaf), the leaf in UTF-8. */
export function hashLeaf(leaf: string): Digest {
  return hash("sha256", `\0${leaf}`, "hex");
}

/** The same hash, of bytes that already start with the zero. */
export function hashPrefixedLeaf(bytes: Uint8Array): Digest {
  return hash("sha256", bytes, "hex");
}

/** SHA-256(0x01 || left || right). */
function hashChildren(left: Digest, right: Digest): Digest {
  node.write(left + right, 1, "hex");
  return hash("sha256", node, "hex");
}

/** The tree of RFC 6962, built leaf by leaf. It keeps only the roots of its complete subtrees. */
export class MerkleTree {
  private readonly subtrees: Digest[] = [];
  size = 0;

  add(leaf: Digest): void {
    let digest = leaf;
    for (let below = this.size++; below % 2 === 1; below >>>= 1) {
      digest = hashChildren(this.subtrees.pop() as Digest, digest);
    }
    this.subtrees.push(digest);
  }

  root(): Digest {
    if (this.size === 0) return hash("sha256", "", "hex");
    return this.subtrees.reduceRight((right, left) => hashChildren(left, right));
  }
}

export function merkleRoot(leaves: readonly Digest[]): Digest {
  const tree = new MerkleTree();
  for (const leaf of leaves) tree.add(leaf);
  return tree.root();
}

/** RFC 6962, section 2.1.1: the siblings on the way from a leaf to the root, nearest first. */
export function auditPath(leaves: readonly Digest[], index: number): Digest[] {
  if (leaves.length <= 1) return [];
  const split = leftSize(leaves.length);
  const [left, right] = [leaves.slice(0, split), leaves.slice(split)];
  if (index < split) return [...auditPath(left, index), merkleRoot(right)];
  return [...auditPath(right, index - split), merkleRoot(left)];
}

/** The root that an audit path leads to. Undefined where the path does not fit a tree of that size. */
export function rootFromPath(leaf: Digest, index: number, size: number, path: readonly Digest[]): Digest | undefined {
  if (size <= 1) return size === 1 && index === 0 && path.length === 0 ? leaf : undefined;
  const sibling = path.at(-1);
  if (sibling === undefined) return undefined;
  const split = leftSize(size);
  const rest = path.slice(0, -1);
  if (index < split) {
    const left = rootFromPath(leaf, index, split, rest);
    return left && hashChildren(left, sibling);
  }
  const right = rootFromPath(leaf, index - split, size - split, rest);
  return right && hashChildren(sibling, right);
}

export function toBase64(digest: Digest): string {
  return Buffer.from(digest, "hex").toString("base64");
}

export function fromBase64(text: string): Digest {
  return Buffer.from(text, "base64").toString("hex");
}

/** The largest power of two below `size`. */
function leftSize(size: number): number {
  return 2 ** (31 - Math.clz32(size - 1));
}
