import { z } from "zod";
import type { AuditEvent } from "../../../sdk/src/event.js";
import { parseTime } from "../../../sdk/src/time.js";
import { ADMIN_TOKEN_NAME } from "../../auth/admin-token.js";
import { type Principal, ROLES } from "../../auth/principal.js";
import { describeToken, newSecret } from "../../auth/tokens.js";
import { parsed } from "../../config/values.js";
import type { Services } from "../../services.js";
import type { TokenRow } from "../../store/tokens.js";
import { callerOf } from "../access.js";
import type { App } from "../app.js";
import { Problem, problemSchema } from "../problem.js";

const requestSchema = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(200)
    .refine((name) => name !== ADMIN_TOKEN_NAME, "that name is the first admin token's"),
  role: z.enum(ROLES),
  tenant: z.string().min(1).max(1024).nullish(),
  expiresAt: parsed(futureMillis, "an RFC 3339 time in the future").nullish(),
});

const tokenSchema = z.object({
  id: z.string(),
  name: z.string(),
  role: z.enum(ROLES),
  tenant: z.string().optional(),
  state: z.enum(["active", "revoked", "expired"]),
  createdAt: z.string(),
  expiresAt: z.string().optional(),
  revokedAt: z.string().optional(),
});

export type TokenInfo = z.output<typeof tokenSchema>;

const config = { access: "admin" } as const;
const tags = ["tokens"];

export function tokenRoutes(app: App, { tokens, selfAudit }: Pick<Services, "tokens" | "selfAudit">): void {
  const present = (token: TokenRow): TokenInfo => ({
    id: token.id,
    name: token.name,
    role: token.role,
    tenant: token.tenant || undefined,
    state: tokens.stateOf(token),
    createdAt: new Date(token.created_at).toISOString(),
    expiresAt: optionalTime(token.expires_at),
    revokedAt: optionalTime(token.revoked_at),
  });

  const visibleTo = async ({ tenant }: Principal): Promise<TokenRow[]> =>
    (await tokens.list()).filter((token) => token.kind === "api" && (tenant === undefined || token.tenant === tenant));

  app.get(
    "/api/v1/me",
    {
      config: { access: "any" },
      schema: {
        tags,
        summary: "The token that made this call",
        response: {
          200: tokenSchema.pick({ name: true, role: true, tenant: true }).extend({ tokenId: z.string() }),
          default: problemSchema,
        },
      },
    },
    (request) => request.principal,
  );

  app.get(
    "/api/v1/tokens",
    {
      config,
      schema: {
        tags,
        summary: "List tokens",
        response: { 200: z.object({ tokens: z.array(tokenSchema) }), default: problemSchema },
      },
    },
    async (request) => ({ tokens: (await visibleTo(request.principal)).map(present) }),
  );

  app.post(
    "/api/v1/tokens",
    {
      config,
      schema: {
        tags,
        summary: "Create a token. Its secret is shown this once.",
        body: requestSchema,
        response: { 201: tokenSchema.extend({ token: z.string() }), default: problemSchema },
      },
    },
    async (request, reply) => {
      const { name, role, expiresAt } = request.body;
      const tenant = tenantFor(request.principal, request.body.tenant ?? undefined);
      const secret = newSecret();
      const token = describeToken(secret, { name, role, tenant, expiresAtMillis: expiresAt ?? undefined });
      // Recorded first, so that no token exists unrecorded.
      await selfAudit.record({ action: "key.create", ...callerOf(request), ...describeForTrail(token) });
      await tokens.add(token);
      return reply.status(201).send({ ...present(token), token: secret });
    },
  );

  app.delete(
    "/api/v1/tokens/:id",
    {
      config,
      schema: {
        tags,
        summary: "Revoke a token",
        params: z.object({ id: z.string() }),
        response: { 204: z.null(), default: problemSchema },
      },
    },
    async (request, reply) => {
      const token = (await visibleTo(request.principal)).find(({ id }) => id === request.params.id);
      if (!token) throw new Problem(404, "No token has that id. `otel-audit token list` shows the ids.");
      if (token.revoked_at === 0) {
        await selfAudit.record({ action: "key.revoke", ...callerOf(request), ...describeForTrail(token) });
        await tokens.revoke(token);
      }
      return reply.status(204).send(null);
    },
  );
}

/** The tenant of a token that `principal` makes: its own, where it is bound to one. */
export function tenantFor(principal: Principal, requested: string | undefined): string | undefined {
  if (principal.tenant === undefined) return requested;
  if (requested === undefined || requested === principal.tenant) return principal.tenant;
  throw new Problem(403, "The token is bound to another tenant.");
}

function describeForTrail(token: TokenRow): Pick<AuditEvent, "target" | "details"> {
  return {
    target: { type: "token", id: token.id, name: token.name },
    details: { role: token.role, tenant: token.tenant || null, expiresAt: optionalTime(token.expires_at) ?? null },
  };
}

function futureMillis(text: string): number | undefined {
  const [seconds, nanos] = parseTime(text) ?? [0, 0];
  const millis = seconds * 1000 + Math.floor(nanos / 1e6);
  return millis > Date.now() ? millis : undefined;
}

function optionalTime(millis: number): string | undefined {
  return millis === 0 ? undefined : new Date(millis).toISOString();
}
