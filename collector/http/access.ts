import type { FastifyInstance, FastifyRequest } from "fastify";
import type { AuditEvent } from "../../sdk/src/event.js";
import { AccessError, type Authenticator, bearerToken, type Need } from "../auth/authenticator.js";
import { isLoopback } from "../auth/loopback.js";
import { type Caller, type Principal, toCaller } from "../auth/principal.js";

declare module "fastify" {
  interface FastifyContextConfig {
    /** The role that the route needs. A route that names none needs an admin of all tenants. */
    access?: Need["role"] | "public";
    /** The route spans tenants, so a token that is bound to one is refused. */
    allTenants?: boolean;
    /** For a route that also takes its token in another way than as a bearer. */
    readToken?: (request: FastifyRequest) => string | undefined;
  }

  interface FastifyRequest {
    /** Set on every route but the public ones. */
    principal: Principal;
  }
}

const MAX_USER_AGENT_LENGTH = 256;

/** Authenticates each request before its body is read. */
export function guardRoutes(app: FastifyInstance, authenticator: Authenticator): void {
  app.decorateRequest("principal");
  app.addHook("onRequest", async (request) => {
    if (!authenticator.enabled) assertOwnOrigin(request);
    const { access, allTenants, readToken } = request.routeOptions.config;
    if (access === "public" || request.is404) return;
    const secret = bearerToken(request.headers.authorization) ?? readToken?.(request);
    const need: Need = access ? { role: access, allTenants } : { role: "admin", allTenants: true };
    request.principal = await authenticator.authenticate(secret, need, clientOf(request));
  });
}

/** Who made this request and from where, for the collector's own events. */
export function callerOf(request: FastifyRequest): Caller {
  return toCaller(request.principal, clientOf(request));
}

export function clientOf(request: FastifyRequest): AuditEvent["client"] {
  return { ip: request.ip, userAgent: request.headers["user-agent"]?.slice(0, MAX_USER_AGENT_LENGTH) };
}

/**
 * Without tokens, any page in the user's browser could call loopback: from its own origin, or under its own host name
 * once that resolves to 127.0.0.1.
 */
function assertOwnOrigin(request: FastifyRequest): void {
  const { host = "", origin, "sec-fetch-site": site } = request.headers;
  const isOwnHost = isLoopback(host.replace(/:\d+$/, ""));
  const isOwnOrigin = origin === undefined || origin.replace(/^https?:\/\//, "") === host;
  const isOwnSite = site === undefined || site === "same-origin" || site === "none";
  if (isOwnHost && isOwnOrigin && (isOwnSite || request.routeOptions.config.access === "public")) return;
  throw new AccessError("Without authentication, only this collector's own loopback origin may call it.", 403);
}
