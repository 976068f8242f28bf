import { SqlError } from "./errors.js";

/** A node of a statement's parsed tree, as far as `EXPLAIN AST` shows it. */
export interface TreeNode {
  kind: string;
  /** The name of a function, table or column, or the value of a literal. */
  name: string;
  alias?: string;
  parent?: TreeNode;
  children: TreeNode[];
}

/** What a quoted name must not hold: `EXPLAIN AST` prints names as they are, so these could pass for its own text. */
export const TREE_SYNTAX = /\((alias|children) |\p{Cc}|(?<!\\)(\\\\)*\\[^\\'`]/u;

/** Reads the output of `EXPLAIN AST`, one node a line and one space a level. Gives every node, the root first. */
export function parseTree(dump: string): TreeNode[] {
  const path: TreeNode[] = [];
  const promised = new Map<TreeNode, number>();
  for (const line of dump.replace(/\n$/, "").split("\n")) {
    const depth = line.search(/[^ ]/);
    const parent = path[depth - 1];
    if (!parent && promised.size > 0) throw unreadable();
    const count = / \(children (\d+)\)$/.exec(line);
    const node = { ...parseLabel(line.slice(depth, count?.index)), parent, children: [] };
    parent?.children.push(node);
    path.splice(depth, path.length, node);
    promised.set(node, Number(count?.[1] ?? 0));
  }
  // A tree that was cut short, or that has a line too many, is never taken for the whole.
  for (const [node, count] of promised) if (node.children.length !== count) throw unreadable();
  return [...promised.keys()];
}

function parseLabel(label: string): Pick<TreeNode, "kind" | "name" | "alias"> {
  const aliasAt = label.indexOf(" (alias ");
  const [kind = "", ...words] = (aliasAt < 0 ? label : label.slice(0, aliasAt)).split(" ");
  return { kind, name: words.join(" "), alias: aliasAt < 0 ? undefined : label.slice(aliasAt + " (alias ".length, -1) };
}

function unreadable(): SqlError {
  return new SqlError("SYNTAX_ERROR", "/sql cannot read the parsed form of this statement. Write it in another way.");
}
