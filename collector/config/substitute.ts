import { readText } from "./read-text.js";

const REFERENCE = /\$\$|\$\{([^}]*)\}/g;

/**
 * Expands `${env:NAME}`, `${env:NAME:-default}`, `${file:PATH}` and `$$`, as the OpenTelemetry Collector does. Only
 * values are expanded, so a variable cannot add keys. An unquoted value that is one variable may also give a number, a
 * boolean, or nothing (undefined).
 */
export function substitute(text: string, unquoted: boolean, environment: NodeJS.ProcessEnv): unknown {
  const expanded = text.replace(REFERENCE, (_match, reference?: string) =>
    reference === undefined ? "$" : resolve(reference, environment),
  );
  if (!unquoted || !/^\$\{(?!file:)[^}]*\}$/.test(text)) return expanded;
  if (expanded === "") return undefined;
  if (/^(?:true|false)$/i.test(expanded)) return expanded.toLowerCase() === "true";
  return /^-?\d/.test(expanded) && String(Number(expanded)) === expanded ? Number(expanded) : expanded;
}

function resolve(reference: string, environment: NodeJS.ProcessEnv): string {
  if (reference.startsWith("file:")) return readText(reference.slice("file:".length)).trimEnd();

  const match = /^(?:env:)?([A-Za-z_]\w*)(?::-(.*))?$/s.exec(reference);
  if (!match) {
    throw new Error(`cannot expand \${${reference}}. Write \${env:NAME}, \${env:NAME:-default} or \${file:PATH}.`);
  }
  const [, name = "", fallback] = match;
  const value = environment[name] || fallback;
  if (value === undefined) {
    throw new Error(`the environment variable ${name} is not set. Set it, or write \${env:${name}:-default}.`);
  }
  return value;
}
