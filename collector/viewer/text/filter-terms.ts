const TOKEN = /"(?:\\.|[^"\\])*"|\\.|\s+|./gs;
const OR = /(^|[\s)"])(OR|\|\|)([\s("]|$)/i;
const AND = /^(AND|&&)$/i;

/** `field:value` in the API's filter syntax. Quoted where the value could otherwise be read as syntax. */
export function term(field: string, value: string): string {
  const isPlain = /^[\w.@-]+$/.test(value) && !/^(AND|OR|NOT|-.*)$/i.test(value);
  return `${field}:${isPlain ? value : `"${value.replace(/["\\]/g, "\\$&")}"`}`;
}

/** The filter, narrowed by one more term. */
export function withTerm(filter: string | undefined, added: string): string {
  if (!filter) return added;
  if (hasTerm(filter, added)) return filter;
  return hasAlternatives(filter) ? `(${filter}) ${added}` : `${filter} ${added}`;
}

/** Whether everything that the filter matches has to match this term. */
export function hasTerm(filter: string | undefined, wanted: string): boolean {
  return filter !== undefined && !hasAlternatives(filter) && splitTerms(filter).includes(wanted);
}

/** Adds the term, or takes it out where the filter has it. */
export function toggleTerm(filter: string | undefined, toggled: string): string {
  if (!filter || !hasTerm(filter, toggled)) return withTerm(filter, toggled);
  return splitTerms(filter)
    .filter((text) => text !== toggled && !AND.test(text))
    .join(" ");
}

/** Whether there is an OR outside all quotes and brackets. */
function hasAlternatives(filter: string): boolean {
  const topLevel = tokenize(filter).map(({ text, depth }) => (depth > 0 || text.startsWith('"') ? '"' : text));
  return OR.test(topLevel.join(""));
}

/** The top level of a filter. Quoted text, a bracket and a NOT with what it negates each stay in one piece. */
function splitTerms(filter: string): string[] {
  const terms = [""];
  for (const { text, depth } of tokenize(filter)) {
    const endsTerm = depth === 0 && text.trim() === "" && !/^(NOT\s*)+$/i.test(terms.at(-1) ?? "");
    terms.push(endsTerm ? "" : terms.pop() + text);
  }
  return terms.filter(Boolean);
}

function tokenize(filter: string): { text: string; depth: number }[] {
  let depth = 0;
  return [...filter.matchAll(TOKEN)].map(([text]) => {
    if (text === "(") depth++;
    if (text === ")") depth--;
    return { text, depth };
  });
}
