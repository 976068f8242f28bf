// The text of a seal. docs/seal-format.md describes it for people who write a verifier of their own.
import { type Note, parseNote } from "./note.js";
import type { Tree } from "./trees.js";

export interface CommitId {
  chain: string;
  sequence: number;
}

export interface Seal extends CommitId {
  /** RFC 3339. */
  receivedAt: string;
  /** The hash of the chain's last seal, where there is one. */
  previous: string | undefined;
  trees: Tree[];
  statements: readonly string[];
}

/** New trees for an earlier commit, whose rows an erasure or a change of retention rewrites. */
export interface Amendment extends CommitId {
  operation: string;
  /** Counts the commit's amendments, from 1. */
  revision: number;
  trees: Tree[];
}

const HEADER = "otel-audit seal v1";

export function formatSeal({ chain, sequence, receivedAt, previous, trees, statements }: Seal): string[] {
  return [
    HEADER,
    `commit ${chain} ${sequence} ${receivedAt}`,
    `previous ${previous ?? "none"}`,
    ...trees.map((tree) => `events ${formatTree(tree)}`),
    ...statements,
  ];
}

/** What a seal says. Nothing in it counts before its `note` has been checked. */
export function parseSeal(text: string): (Seal & { note: Note }) | undefined {
  const note = parseNote(text);
  const [header, commitLine = "", previousLine = "", ...rest] = note?.lines ?? [];
  const [, chain, sequence, receivedAt = ""] = /^commit (\S+) (\d+) (\S+)$/.exec(commitLine) ?? [];
  const previous = /^previous (\S+)$/.exec(previousLine)?.[1];
  if (!note || header !== HEADER || !chain || !previous || Number.isNaN(Date.parse(receivedAt))) return undefined;
  const isTree = (line: string): boolean => line.startsWith("events ");
  return {
    note,
    chain,
    sequence: Number(sequence),
    receivedAt,
    previous: previous === "none" ? undefined : previous,
    trees: rest.filter(isTree).flatMap((line) => parseTrees(line.split(" ").slice(1))),
    statements: rest.filter((line) => !isTree(line)),
  };
}

export function formatAmendment({ chain, sequence, revision, operation, trees }: Amendment): string {
  return ["amend", chain, sequence, revision, operation, ...trees.map(formatTree)].join(" ");
}

/** Undefined for a statement of another kind. */
export function parseAmendment(statement: string): Amendment | undefined {
  const [keyword, chain = "", sequence, revision, operation, ...trees] = statement.split(" ");
  if (keyword !== "amend" || operation === undefined) return undefined;
  return { chain, sequence: Number(sequence), revision: Number(revision), operation, trees: parseTrees(trees) };
}

export function amendmentsIn(seal: Seal): Amendment[] {
  return seal.statements.flatMap((statement) => parseAmendment(statement) ?? []);
}

export function isSameCommit(one: CommitId, other: CommitId): boolean {
  return one.chain === other.chain && one.sequence === other.sequence;
}

function formatTree({ count, root, expiry }: Tree): string {
  return `${count} ${root} ${new Date(expiry * 1000).toISOString()}`;
}

function parseTrees(words: readonly string[]): Tree[] {
  const trees: Tree[] = [];
  for (let index = 0; index < words.length; index += 3) {
    const [count, root = "", expiry = ""] = words.slice(index, index + 3);
    trees.push({ count: Number(count), root, expiry: Date.parse(expiry) / 1000 });
  }
  return trees;
}
