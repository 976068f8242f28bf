import { SqlError } from "./errors.js";
import { type Functions, TABLE_FUNCTIONS } from "./functions.js";
import type { Tables } from "./tables.js";
import type { TreeNode } from "./tree.js";

/**
 * The kinds of node that a reading statement is made of, and that show all their expressions as children. `APPLY` does
 * not show its function, so it is not here.
 */
const KINDS = new Set([
  ...["SelectWithUnionQuery", "SelectIntersectExceptQuery", "SelectQuery", "Subquery", "WithElement", "DescribeQuery"],
  ...["ExpressionList", "Function", "Identifier", "Literal", "Asterisk", "QualifiedAsterisk"],
  ...["TablesInSelectQuery", "TablesInSelectQueryElement", "TableExpression", "TableIdentifier", "TableJoin"],
  ...["ArrayJoin", "OrderByElement", "InterpolateElement", "WindowDefinition", "WindowListElement"],
  ...["ColumnsRegexpMatcher", "ColumnsListMatcher", "QualifiedColumnsRegexpMatcher", "QualifiedColumnsListMatcher"],
  ...["ColumnsTransformerList", "ColumnsExceptTransformer", "ColumnsReplaceTransformer"],
  "ColumnsReplaceTransformer::Replacement",
]);

const EXPLAIN = /^EXPLAIN( AST| SYNTAX| QUERY TREE| PIPELINE| ESTIMATE)?$/;
const IN_OPERATOR = /^(global)?(not)?(null)?in(IgnoreSet)?$/i;
const TAKES_A_FUNCTION = /^(array|map)./i;

export interface Allowed {
  tables: Tables;
  functions: Functions;
}

/** Throws unless every node of the tree is known to read nothing but what is allowed. */
export function assertAllowed(nodes: readonly TreeNode[], allowed: Allowed): void {
  const lambdas = new Set(nodes.filter(({ name }) => name === "lambda").map(({ alias }) => alias));
  for (const node of nodes) {
    checkKind(node);
    if (node.kind === "TableIdentifier") checkTable(node.name, allowed.tables);
    if (node.kind === "Identifier") checkIdentifier(node, allowed);
    if (node.kind === "Function") checkFunction(node, lambdas, allowed.functions);
  }
}

function checkKind({ kind, name, parent }: TreeNode): void {
  // The options of EXPLAIN are a Set node. No SETTINGS clause gets this far.
  if (kind === "Explain" ? EXPLAIN.test(name) : kind === "Set" && parent?.kind === "Explain") return;
  if (KINDS.has(kind)) return;
  const what = kind === "ColumnsApplyTransformer" ? "APPLY" : kind === "Explain" ? name : kind;
  throw new SqlError("ACCESS_DENIED", `${what} is not allowed on /sql. Write the statement without it.`);
}

/**
 * A plain name that is no table can only be a common table expression. The tree does not show which of those are in
 * scope where, so none may take the name of a hidden table.
 */
export function checkTable(name: string, tables: Tables): void {
  if (tables.isReadable(name) || !(tables.isHidden(name) || name.includes("."))) return;
  throw tableRefusal(name, tables);
}

function checkIdentifier(node: TreeNode, { tables, functions }: Allowed): void {
  const { name } = node;
  if (mayBeTable(node) && tables.isHidden(name)) throw tableRefusal(name, tables);
  // `arrayMap(file, paths)` calls the function that its first argument names.
  const mayBeFunction = isArgument(node, 0, TAKES_A_FUNCTION);
  if (mayBeFunction && functions.exists(name) && !functions.allows(name)) throw functionRefusal(name);
}

function checkFunction(node: TreeNode, lambdas: Set<string | undefined>, functions: Functions): void {
  const { name } = node;
  const isTableFunction = functions.isTableFunction(name);
  // `format` is both kinds of function.
  if (node.parent?.kind === "TableExpression" || (isTableFunction && isArgument(node, 1, IN_OPERATOR))) {
    if (TABLE_FUNCTIONS.has(name.toLowerCase())) return;
    throw functionRefusal(name);
  }
  const isOwnLambda = lambdas.has(name) && !functions.exists(name) && !isTableFunction;
  if (!isOwnLambda && !functions.allows(name)) throw functionRefusal(name);
}

/** `x IN name` reads a table, and so does `name AS other … x IN other`. */
function mayBeTable(node: TreeNode): boolean {
  return node.alias !== undefined || isArgument(node, 1, IN_OPERATOR);
}

function isArgument(node: TreeNode, position: number, functionName: RegExp): boolean {
  const call = node.parent?.parent;
  return call?.kind === "Function" && node.parent?.children[position] === node && functionName.test(call.name);
}

function tableRefusal(name: string, tables: Tables): SqlError {
  return new SqlError(
    "ACCESS_DENIED",
    `/sql does not read ${name}. It reads the views ${tables.views.join(", ")}. ` +
      "If the name is your own, such as one after WITH, choose another.",
  );
}

function functionRefusal(name: string): SqlError {
  return new SqlError(
    "ACCESS_DENIED",
    `The function ${name} does not exist, or is not allowed on /sql: only those that compute from their arguments are.`,
  );
}
