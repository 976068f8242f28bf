// Compiled and never run. Each `@ts-expect-error` fails the compilation if its line is accepted.
import express from "express";
import Fastify from "fastify";
import { type Context, Hono } from "hono";
import { action, createAuditLogger, standardActions } from "otel-audit/sdk";
import { auditExpress } from "otel-audit/sdk/express";
import { auditFastify } from "otel-audit/sdk/fastify";
import { type AuditVariables, auditFetch, auditHono } from "otel-audit/sdk/fetch";
import { z } from "zod";

const audit = createAuditLogger({
  actions: {
    ...standardActions,
    "invoice.void": z.object({ reason: z.string() }),
    "invoice.send": action<{ to: string } | undefined>(),
  },
});

audit.record({ action: "invoice.void", details: { reason: "duplicate" } });
audit.record({ action: "invoice.send" });
audit.record({ action: "user.login", actor: { id: 7 }, details: { method: "sso", extra: true } });
createAuditLogger().record({ action: "anything", details: new Map() });
// @ts-expect-error a mistyped action
audit.record({ action: "invoice.viod" });
// @ts-expect-error details of the wrong type
audit.record({ action: "invoice.void", details: { reason: 1 } });
// @ts-expect-error missing details
audit.commit({ action: "invoice.void" });
// @ts-expect-error another action's details
audit.with({}).record({ action: "invoice.send", details: { reason: "duplicate" } });

audit.track({ action: "user.logout" }, () => 1) satisfies number;
audit.track({ action: "user.logout" }, async () => 1) satisfies Promise<number>;

const onExpress = auditExpress(audit, { context: (request) => ({ tenant: request.hostname }) });
express()
  .use(onExpress)
  .post("/:id", onExpress.action("key.revoke"), (request) => request.audit.set({ tenant: request.params.id }));
// @ts-expect-error a mistyped action
onExpress.action("key.revok");

const onFastify = auditFastify(audit);
Fastify()
  .register(onFastify)
  .post("/", onFastify.action("key.create"), (request) => request.audit.commit());
// @ts-expect-error a mistyped action
onFastify.action("key.creat");

type Env = { Variables: AuditVariables & { user: { id: string } } };
new Hono().use(auditHono(audit, { context: (c) => ({ tenant: c.req.header("host") }) }));
const onHono = auditHono(audit, { context: (c: Context<Env>) => ({ actor: c.var.user }) });
new Hono<Env>().use(onHono).post("/:id", onHono.action("key.revoke"), (c) => {
  c.var.audit.set({ tenant: c.req.param("id") });
  return c.body(null, 204);
});

type NextContext = { params: Promise<{ id: string }> };
const onFetch = auditFetch(audit, { context: (request) => ({ tenant: request.url }) });
onFetch.action("key.revoke", async (_request: Request, { params }: NextContext) => Response.json(await params));
onFetch((request) => new Response(request.url));
// @ts-expect-error a mistyped action
onFetch.action("key.revok", () => new Response());

type AstroContext = { request: Request; locals: { tenant: string } };
const onAstro = auditFetch(audit, { context: ({ locals }: AstroContext) => ({ tenant: locals.tenant }) });
onAstro.action("key.revoke", ({ request }: AstroContext) => new Response(request.url));
