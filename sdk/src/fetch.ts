import type { Catalogue } from "./catalogue.js";
import { clientIpFinder } from "./http/client-ip.js";
import { type FetchOptions, type LoggerSource, respond, startTrail } from "./http/fetch-request.js";
import type { Declaration, TargetOptions } from "./http/route.js";

export { type AuditVariables, auditHono, type HonoAudit } from "./http/hono.js";
export { type RequestAudit, requestAudit } from "./http/request-audit.js";
export type { FetchOptions };

/** Its first argument is a `Request`, or an object that has one as `request`. */
type Handler<Source extends unknown[]> = (...source: Source) => Response | Promise<Response>;
type Wrapped<Source extends unknown[]> = (...source: Source) => Promise<Response>;

export interface FetchAudit<Actions extends Catalogue, Source extends unknown[]> {
  /** Wraps a handler that declares no action. */
  <Own extends [...Source, ...unknown[]]>(handler: Handler<Own>): Wrapped<Own>;
  /** Wraps a handler and names its action. */
  action<Own extends [...Source, ...unknown[]]>(
    name: keyof Actions & string,
    handler: Handler<Own>,
    target?: TargetOptions,
  ): Wrapped<Own>;
  /** Wraps a handler that needs no event, unless it answers 401 or 403. */
  skip<Own extends [...Source, ...unknown[]]>(handler: Handler<Own>): Wrapped<Own>;
}

/** Makes a wrapper for handlers that take a `Request` and give a `Response`: Next.js, Astro, Workers, Deno. */
export function auditFetch<Actions extends Catalogue, Source extends unknown[] = [request: Request]>(
  audit: LoggerSource<Actions, Source>,
  options: FetchOptions<Source> = {},
): FetchAudit<Actions, Source> {
  const findIp = clientIpFinder(options);
  const wrap = (handler: Handler<Source>, declaration?: Declaration | false): Wrapped<Source> => {
    return async (...source) => {
      const first = Object(source[0]);
      const request: Request = first.request ?? first;
      const trail = startTrail(audit, options, findIp, request, source);
      const route = {
        pattern: first.routePattern,
        params: await (first.params ?? Object(source[1]).params),
        declaration,
      };
      return respond(trail, request, route, () => handler(...source));
    };
  };
  return Object.assign((handler: Handler<Source>) => wrap(handler), {
    action: (action: string, handler: Handler<Source>, target?: TargetOptions) => wrap(handler, { ...target, action }),
    skip: (handler: Handler<Source>) => wrap(handler, false),
  }) as unknown as FetchAudit<Actions, Source>;
}
