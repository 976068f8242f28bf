import type { SealConfig } from "../config/seal.js";
import type { DataDirectory } from "../data-directory.js";
import { UserError } from "../errors.js";
import { fromColumnTime } from "../store/column-time.js";
import { type CommitId, formatSeal } from "./format.js";
import { readSigningKey, readTrustedKeys, SIGNING_KEY_FILE, saveTrustedKey } from "./key-files.js";
import { SigningKey, type VerifierKey } from "./keys.js";
import { expiryOf } from "./leaf.js";
import type { Digest } from "./merkle.js";
import { hashNote, signNote } from "./note.js";
import { Forest, type Tree } from "./trees.js";
import type { TrustedKey } from "./trust.js";

export interface UnsealedCommit extends CommitId {
  /** As the column holds it. */
  receivedAt: string;
  /** The chain's last seal, where there is one. */
  previous: string | undefined;
  /** The events in order of position: each one's leaf hash, and its `expires_at`. */
  leaves: readonly { digest: Digest; expiresAt: string }[];
  /** Further lines for the seal to vouch for. */
  statements: readonly string[];
}

/** Takes up the configured key, else the data directory's, which is made at the first start. */
export function openSealer(directory: DataDirectory, config?: SealConfig): Sealer {
  let key = readSigningKey(directory, config);
  if (!key) {
    key = SigningKey.generate();
    directory.write(SIGNING_KEY_FILE, key.toPem());
  }
  saveTrustedKey(directory, { key: key.verifier });
  return new Sealer(key, directory, config);
}

/** Holds the signing key. */
export class Sealer {
  private lastSealed: CommitId | undefined;

  constructor(
    private key: SigningKey,
    private readonly directory: DataDirectory,
    private readonly config: SealConfig | undefined,
  ) {}

  get publicKey(): VerifierKey {
    return this.key.verifier;
  }

  trustedKeys(): TrustedKey[] {
    return readTrustedKeys(this.directory, this.config);
  }

  /** Returns the commit's seal, a signed note. */
  seal({ chain, sequence, receivedAt, previous, leaves, statements }: UnsealedCommit): string {
    this.lastSealed = { chain, sequence };
    return this.sign(
      formatSeal({
        chain,
        sequence,
        receivedAt: fromColumnTime(receivedAt),
        previous: previous && hashNote(previous),
        trees: treesOf(leaves),
        statements,
      }),
    );
  }

  sign(lines: readonly string[]): string {
    return signNote(lines, this.key);
  }

  /** Changes to a new key once `announce` has put it on record under the old one, which is then retired. */
  async rotate(announce: (next: VerifierKey) => Promise<void>): Promise<void> {
    if (this.config?.signing_key?.reveal()) {
      throw new UserError(
        "The signing key comes from processors.seal.signing_key. Put a new key there and restart the collector.",
      );
    }
    const next = SigningKey.generate();
    await announce(next.verifier);
    // In this order, a crash between two steps leaves no key in use that is not trusted.
    const retired = this.key.verifier;
    saveTrustedKey(this.directory, { key: next.verifier });
    this.directory.write(SIGNING_KEY_FILE, next.toPem());
    this.key = next;
    saveTrustedKey(this.directory, { key: retired, until: this.lastSealed });
  }
}

function treesOf(leaves: UnsealedCommit["leaves"]): Tree[] {
  const forest = new Forest();
  for (const { digest, expiresAt } of leaves) forest.add(digest, expiryOf(expiresAt));
  return forest.trees();
}
