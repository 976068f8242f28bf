import { type Token, textAt } from "./lexer.js";
import type { Tables } from "./tables.js";

/**
 * Gives another name to each common table expression that is called like a hidden table, as in `WITH records AS (…)`,
 * since the guard refuses such a name wherever it stands. A name that is also an alias stays, or a column would change.
 */
export function renameCommonTables(tokens: Token[], tables: Tables): Token[] {
  const names = new Set<string>();
  const aliases = new Set<string>();
  for (const [index, { text }] of tokens.entries()) {
    if (textAt(tokens, index + 1, 2) === "AS(" && tables.isHidden(text)) names.add(text);
    if (textAt(tokens, index - 1) === "AS") aliases.add(text);
  }
  return tokens.map((token, index) => {
    if (!names.has(token.text) || aliases.has(token.text)) return token;
    const isQualifiedOrCalled = textAt(tokens, index - 1) === "." || textAt(tokens, index + 1) === "(";
    return isQualifiedOrCalled ? token : { ...token, text: `${token.text}_` };
  });
}
