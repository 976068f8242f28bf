import type { Target } from "../event.js";
import { judgeKey } from "../redaction/keys.js";
import { REDACTED } from "../redaction/shapes.js";

export interface TargetOptions {
  /** The type of what the route acts on, such as `key`. */
  target?: string;
  /** The route parameter that holds its id. Default: the last one. */
  param?: string;
}

/** What a route says about its event. */
export interface Declaration extends TargetOptions {
  action: string;
}

export interface MatchedRoute {
  pattern?: string;
  params?: Record<string, unknown>;
  /** `false` where the route is marked as needing no event. */
  declaration: Declaration | false | undefined;
}

const DECLARATION = Symbol("otel-audit.declaration");

/** Marks a do-nothing middleware, so that the route's declaration can be read before any of its handlers runs. */
export function declare<Handler extends object>(handler: Handler, declaration: Declaration | false): Handler {
  return Object.assign(handler, { [DECLARATION]: declaration });
}

export function findDeclaration(handlers: object[]): Declaration | false | undefined {
  const marked = handlers.findLast((handler) => DECLARATION in handler);
  return marked && (Reflect.get(marked, DECLARATION) as Declaration | false);
}

export function isMutating(method: string): boolean {
  return method !== "GET" && method !== "HEAD" && method !== "OPTIONS";
}

export function targetOf({ declaration, params = {} }: MatchedRoute): Target | undefined {
  if (declaration === false || !declaration?.target) return undefined;
  const name = declaration.param ?? Object.keys(params).at(-1);
  if (name === undefined || params[name] === undefined) return { type: declaration.target };
  return { type: declaration.target, id: judgeKey(name) === "secret" ? REDACTED : String(params[name]) };
}

/** Drops the query, and the segments that a route such as `/reset/:token` says are secret. */
export function pathWithoutSecrets(url: string, params: Record<string, unknown> = {}): string {
  const path = url.split("?", 1)[0] as string;
  const secrets = Object.keys(params)
    .filter((name) => params[name] && judgeKey(name) === "secret")
    .flatMap((name) => params[name])
    .map(String);
  const holdsSecret = (segment: string): boolean => secrets.some((secret) => decode(segment).includes(secret));
  return path
    .split("/")
    .map((segment) => (holdsSecret(segment) ? REDACTED : segment))
    .join("/");
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
