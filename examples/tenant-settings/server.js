// A multi-tenant settings API on Hono: sign-up, changes with before and after, and denied access.
import { randomUUID } from "node:crypto";
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { createAuditLogger } from "otel-audit/sdk";
import { auditHono } from "otel-audit/sdk/fetch";

const members = new Map();
const settings = new Map();

const audit = createAuditLogger({ service: "tenant-settings" });
const auditing = auditHono(audit, {
  trustedProxies: ["loopback"],
  context: (c) => ({ actor: c.var.member?.actor, tenant: c.var.tenant }),
});

const app = new Hono().use(auditing);

app.post("/signup", auditing.action("user.signup"), async (c) => {
  const { email, tenant } = await c.req.json();
  // The first to sign up owns the tenant.
  const roles = [settings.has(tenant) ? "member" : "owner"];
  const member = { tenant, actor: { id: `u_${members.size + 1}`, type: "user", email, roles } };
  const session = randomUUID();
  members.set(session, member);
  if (!settings.has(tenant)) settings.set(tenant, { theme: "light", seats: 5, smtpPassword: null });
  c.var.audit.set(member);
  return c.json({ session }, 201);
});

app.use("/tenants/:tenant/*", async (c, next) => {
  c.set("member", members.get(c.req.header("x-session")));
  c.set("tenant", c.req.param("tenant"));
  if (!c.var.member) return c.body(null, 401);
  return c.var.member.tenant === c.var.tenant ? next() : c.body(null, 403);
});

app.get("/tenants/:tenant/settings", (c) => c.json({ ...settings.get(c.var.tenant), smtpPassword: undefined }));

app.patch("/tenants/:tenant/settings", auditing.action("config.change", { target: "settings" }), async (c) => {
  if (!c.var.member.actor.roles.includes("owner")) return c.body(null, 403);
  const patch = await c.req.json();
  const before = settings.get(c.var.tenant);
  const after = { ...before, ...patch };
  settings.set(c.var.tenant, after);
  c.var.audit.set({ changes: { before, after } });
  return c.body(null, 204);
});

serve({ fetch: app.fetch, port: Number(process.env.PORT ?? 3000), hostname: "127.0.0.1" }, ({ port }) => {
  console.log(`Listening on http://127.0.0.1:${port}`);
});
