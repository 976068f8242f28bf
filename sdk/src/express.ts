import type { ErrorRequestHandler, Request, RequestHandler, Response } from "express";
import type { Catalogue } from "./catalogue.js";
import { clientIpFinder } from "./http/client-ip.js";
import { finishWithResponse, nodeRequestFacts } from "./http/node-request.js";
import {
  type MiddlewareOptions,
  type RequestAudit,
  RequestTrail,
  UNDECLARED_BODY,
  UNDECLARED_STATUS,
} from "./http/request-audit.js";
import { declare, findDeclaration, type TargetOptions } from "./http/route.js";
import type { AuditContext } from "./input.js";
import { type AuditLogger, INTERNALS } from "./logger.js";

declare global {
  namespace Express {
    interface Request {
      audit: RequestAudit;
    }
  }
}

/** It names no request type, so that Express still infers the route's parameters for the handlers after it. */
type Marker = (request: unknown, response: unknown, next: () => void) => void;

export interface ExpressAudit<Actions extends Catalogue> extends RequestHandler {
  /** Names a route's action. Put it anywhere among the route's handlers. */
  action(name: keyof Actions & string, target?: TargetOptions): Marker;
  /** Marks a route as needing no event, unless it answers 401 or 403. */
  skip(): Marker;
}

/** The parts of Express's `Route` that are used here. */
interface Route {
  path: unknown;
  methods: Record<string, boolean>;
  stack: { method?: string; handle: object }[];
  all(...handlers: unknown[]): void;
}

const guardedRoutes = new WeakSet<Route>();

/** Makes the middleware. Mount it with `app.use`, before all else. */
export function auditExpress<Actions extends Catalogue>(
  audit: AuditLogger<Actions>,
  options: MiddlewareOptions<[request: Request, response: Response]> = {},
): ExpressAudit<Actions> {
  const logger = audit[INTERNALS]();
  const findIp = clientIpFinder(options);

  const middleware: RequestHandler = (request, response, next) => {
    // Mounted twice, as on an application and on its router.
    if (request.audit instanceof RequestTrail) return next();
    const context = (): AuditContext | undefined => options.context?.(request, response);
    const trail = new RequestTrail(logger, options, { ...nodeRequestFacts(request, findIp), context });
    request.audit = trail;
    finishWithResponse(trail, response);
    guardMatchedRoutes(request);
    trail.run(next);
  };
  const passOn = (): Marker => (_request, _response, next) => next();
  return Object.assign(middleware, {
    action: (action: string, target?: TargetOptions) => declare(passOn(), { ...target, action }),
    skip: () => declare(passOn(), false),
  });
}

/** Express has no hook between matching a route and running it, but it sets `request.route` just then. */
function guardMatchedRoutes(request: Request): void {
  let matched: Route | undefined = request.route;
  Object.defineProperty(request, "route", {
    configurable: true,
    enumerable: true,
    get: () => matched,
    set(route: Route | undefined) {
      matched = route;
      if (Array.isArray(route?.stack) && !guardedRoutes.has(route)) guard(route);
    },
  });
}

/** Puts one handler before the route's own and one after. Requests in progress keep the stack that they began with. */
function guard(route: Route): void {
  const { stack, methods } = route;
  Object.assign(route, { stack: [], methods: {} });
  route.all(enterRoute, noteError);
  route.stack.splice(1, 0, ...stack);
  route.methods = methods;
  guardedRoutes.add(route);
}

const enterRoute: RequestHandler = (request, response, next) => {
  const trail = request.audit;
  if (!(trail instanceof RequestTrail)) return next();
  const route: Route = request.route;
  const method = request.method === "HEAD" && !route.methods.head ? "get" : request.method.toLowerCase();
  const handlers = route.stack.filter((layer) => (layer.method ?? method) === method).map((layer) => layer.handle);
  const pattern = request.baseUrl + String(route.path);
  if (trail.admit({ pattern, params: request.params, declaration: findDeclaration(handlers) })) next();
  else response.status(UNDECLARED_STATUS).json(UNDECLARED_BODY);
};

const noteError: ErrorRequestHandler = (error, request, _response, next) => {
  if (request.audit instanceof RequestTrail) request.audit.noteError(error);
  next(error);
};
