import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { bearerToken } from "../../auth/authenticator.js";
import { ViewerAccess } from "../../auth/viewer-access.js";
import { duration } from "../../config/values.js";
import type { Services } from "../../services.js";
import { callerOf, clientOf } from "../access.js";
import type { App } from "../app.js";
import { Problem, problemSchema } from "../problem.js";
import { tenantFor } from "./tokens.js";

const TENANT_SESSION_MILLIS = 3_600_000;
const MAX_SIGN_IN_BYTES = 4096;

const linkRequestSchema = z.strictObject({
  tenant: z.string().min(1).max(1024).optional().describe("The only tenant that the link shows"),
  allTenants: z.literal(true).optional().describe("In place of `tenant`: the link shows the whole trail"),
  role: z.enum(["read", "admin"]).default("read"),
  name: z.string().min(1).max(200).optional().describe("Who the link is for, as the trail will name them"),
  sessionTtl: duration
    .refine((millis) => millis > 0, "expected a duration above zero")
    .optional()
    .describe("How long the session lasts, such as 30m. Default: 1h for a tenant"),
});

const linkSchema = z.object({ url: z.string(), expiresAt: z.string(), sessionExpiresAt: z.string() });

const signInSchema = z.union(
  [z.strictObject({ code: z.string() }), z.strictObject({ token: z.string() })],
  "expected the `code` of a link, or a `token`",
);

const tags = ["viewer"];

export function viewerAccessRoutes(app: App, services: Services): void {
  const access = new ViewerAccess(services);
  const preHandler = async (): Promise<void> => {
    if (services.authenticator.enabled) return;
    throw new Problem(409, "Authentication is off, so the viewer needs no sign-in and cannot be bound to a tenant.");
  };

  // The page asks this first. Finding out by a call without a token would put an `auth.reject` in the trail.
  app.get("/api/v1/viewer/sign-in", { config: { access: "public" }, schema: { hide: true } }, () => ({
    required: services.authenticator.enabled,
  }));

  app.post(
    "/api/v1/viewer/links",
    {
      config: { access: "read" },
      preHandler,
      schema: {
        tags,
        summary: "Make a short-lived link that opens the viewer signed in, once",
        body: linkRequestSchema,
        response: { 201: linkSchema, default: problemSchema },
      },
    },
    async (request, reply) => {
      const { principal, body } = request;
      const parent = await access.findApiToken(secretOf(request));
      const tenant = tenantFor(principal, body.tenant);
      assertScopeIsMeant(tenant, body.allTenants);
      const grant = {
        name: body.name ?? principal.name,
        role: body.role,
        tenant,
        sessionMillis: body.sessionTtl ?? (tenant === undefined ? undefined : TENANT_SESSION_MILLIS),
      };
      const link = await access.createLink(`${request.protocol}://${request.host}`, parent, grant, callerOf(request));
      return reply.status(201).send(link);
    },
  );

  app.post(
    "/api/v1/viewer/sessions",
    {
      config: { access: "public" },
      bodyLimit: MAX_SIGN_IN_BYTES,
      preHandler,
      schema: {
        tags,
        security: [],
        summary: "Trade a link's code, or a read or admin token, for a viewer session",
        body: signInSchema,
        response: { 201: z.object({ token: z.string(), expiresAt: z.string() }), default: problemSchema },
      },
    },
    async (request, reply) => {
      const { body } = request;
      const client = clientOf(request);
      const session = "code" in body ? access.openLink(body.code, client) : access.signIn(body.token, client);
      return reply.status(201).send(await session);
    },
  );

  app.delete(
    "/api/v1/viewer/sessions/current",
    {
      config: { access: "any" },
      preHandler,
      schema: {
        tags,
        summary: "End the session that makes this call",
        response: { 204: z.null(), default: problemSchema },
      },
    },
    async (request, reply) => {
      await access.signOut(secretOf(request), callerOf(request));
      return reply.status(204).send(null);
    },
  );
}

/** A backend whose tenant variable is undefined must not hand a customer the whole trail. */
function assertScopeIsMeant(tenant: string | undefined, allTenants: true | undefined): void {
  if (tenant === undefined && !allTenants) {
    throw new Problem(400, "Name the link's `tenant`, or send `allTenants: true` for a link to the whole trail.");
  }
  if (tenant !== undefined && allTenants) {
    throw new Problem(400, "`allTenants` cannot go with `tenant`, or with a token that is bound to one.");
  }
}

function secretOf(request: FastifyRequest): string {
  return bearerToken(request.headers.authorization) ?? "";
}
