import type { Catalogue } from "../catalogue.js";
import { clientIpFinder } from "./client-ip.js";
import { type FetchOptions, type LoggerSource, respond, startTrail } from "./fetch-request.js";
import type { RequestAudit } from "./request-audit.js";
import { declare, findDeclaration, type MatchedRoute, type TargetOptions } from "./route.js";

/** A part of Hono's `Context`. To reach the rest in an option, give its parameter Hono's own type. */
export interface HonoContext {
  req: {
    raw: Request;
    routeIndex: number;
    matchedRoutes: { method: string; path: string; handler: { length: number } }[];
    param(): unknown;
    header(name: string): string | undefined;
  };
  res: Response;
  error: Error | undefined;
  set(key: never, value: never): void;
}

type HonoMiddleware<Context> = (context: Context, next: () => Promise<void>) => Promise<Response | undefined>;
type HonoMarker = (context: unknown, next: () => Promise<void>) => Promise<void>;

export interface HonoAudit<Actions extends Catalogue, Context> extends HonoMiddleware<Context> {
  /** Names a route's action. Put it before the route's handler. */
  action(name: keyof Actions & string, target?: TargetOptions): HonoMarker;
  /** Marks a route as needing no event, unless it answers 401 or 403. */
  skip(): HonoMarker;
}

/** For `new Hono<{ Variables: AuditVariables }>()`, which types `c.var.audit`. */
export interface AuditVariables {
  audit: RequestAudit;
}

/** Makes Hono middleware. Mount it with `app.use`, before all else. */
export function auditHono<Actions extends Catalogue, Context extends HonoContext = HonoContext>(
  audit: LoggerSource<Actions, [context: Context]>,
  options: FetchOptions<[context: Context]> = {},
): HonoAudit<Actions, Context> {
  const findIp = clientIpFinder(options);
  const followed = new WeakSet<Context>();
  const middleware: HonoMiddleware<Context> = async (context, next) => {
    // Mounted twice, as on an application and on one of its parts.
    if (followed.has(context)) return void (await next());
    followed.add(context);
    const trail = startTrail(audit, options, findIp, context.req.raw, [context]);
    context.set("audit" as never, trail as never);
    return respond(trail, context.req.raw, honoRoute(context), async () => {
      await next();
      if (context.error) trail.noteError(context.error);
      return context.res;
    });
  };
  const passOn = (): HonoMarker => (_context, next) => next();
  return Object.assign(middleware, {
    action: (action: string, target?: TargetOptions) => declare(passOn(), { ...target, action }),
    skip: () => declare(passOn(), false),
  });
}

/** Hono lists every match. The first handler that takes no `next` will answer, and later ones must not lend it their action. */
function honoRoute({ req: request }: HonoContext): MatchedRoute | undefined {
  const { matchedRoutes, routeIndex } = request;
  const ahead = matchedRoutes.slice(routeIndex + 1).map((route) => ({ ...route, handler: unwrap(route.handler) }));
  const answering = ahead.findIndex(({ handler }) => handler.length < 2);
  const last = answering >= 0 ? answering : ahead.findLastIndex(({ method }) => method !== "ALL");
  if (last < 0) return undefined;
  // Hono gives the parameters of whichever match `routeIndex` points at.
  request.routeIndex = routeIndex + 1 + last;
  const params = request.param() as MatchedRoute["params"];
  request.routeIndex = routeIndex;
  const declaration = findDeclaration(ahead.slice(0, last + 1).map(({ handler }) => handler));
  return { pattern: ahead[last]?.path, params, declaration };
}

/** Hono wraps the handlers of a mounted application that has its own `onError`. */
function unwrap(handler: { length: number }): { length: number } {
  const inner = Reflect.get(handler, "__COMPOSED_HANDLER");
  return inner ? unwrap(inner) : handler;
}
