import type { FastifyPluginCallback, FastifyRequest } from "fastify";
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
import type { Declaration, MatchedRoute, TargetOptions } from "./http/route.js";
import { type AuditLogger, INTERNALS } from "./logger.js";

/** A route's `config.audit`: its action, or `false` where it needs no event. */
type RouteAudit = string | Declaration | false;

declare module "fastify" {
  interface FastifyRequest {
    audit: RequestAudit;
  }
  interface FastifyContextConfig {
    audit?: RouteAudit;
  }
}

export interface FastifyAudit<Actions extends Catalogue> extends FastifyPluginCallback {
  /** Route options that name the route's action. */
  action(name: keyof Actions & string, target?: TargetOptions): { config: { audit: RouteAudit } };
  /** Route options for a route that needs no event, unless it answers 401 or 403. */
  skip(): { config: { audit: RouteAudit } };
}

/** Makes the plugin. Register it before the others, so that it sees what they refuse. */
export function auditFastify<Actions extends Catalogue>(
  audit: AuditLogger<Actions>,
  options: MiddlewareOptions<[request: FastifyRequest]> = {},
): FastifyAudit<Actions> {
  const logger = audit[INTERNALS]();
  const findIp = clientIpFinder(options);

  const plugin: FastifyPluginCallback = (app, _pluginOptions, ready) => {
    if (app.hasRequestDecorator("audit")) return ready();
    app.decorateRequest("audit");
    app.addHook("onRequest", (request, reply, done) => {
      const facts = { ...nodeRequestFacts(request.raw, findIp), context: () => options.context?.(request) };
      const trail = new RequestTrail(logger, options, facts);
      request.audit = trail;
      finishWithResponse(trail, reply.raw);
      if (request.is404 || trail.admit(routeOf(request))) trail.run(done);
      else reply.status(UNDECLARED_STATUS).send(UNDECLARED_BODY);
    });
    app.addHook("onError", (request, _reply, error, done) => {
      if (request.audit instanceof RequestTrail) request.audit.noteError(error);
      done();
    });
    ready();
  };
  return Object.assign(plugin, {
    // Fastify's mark for a plugin whose hooks apply to the instance that registers it.
    [Symbol.for("skip-override")]: true,
    action: (action: string, target?: TargetOptions) => ({ config: { audit: { ...target, action } } }),
    skip: () => ({ config: { audit: false as const } }),
  });
}

function routeOf({ routeOptions, params }: FastifyRequest): MatchedRoute {
  const { audit } = routeOptions.config;
  const declaration = typeof audit === "string" ? { action: audit } : audit;
  return { pattern: routeOptions.url, params: params as MatchedRoute["params"], declaration };
}
