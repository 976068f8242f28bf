// A key-management API on Fastify, in strict mode. No key is made or revoked unless its event is stored first.
import { randomBytes, randomUUID } from "node:crypto";
import Fastify from "fastify";
import { AuditError, action, createAuditLogger, fingerprint, standardActions } from "otel-audit/sdk";
import { auditFastify } from "otel-audit/sdk/fastify";

const keys = new Map();
const operators = new Map([["Bearer example-operator-1", { id: "operator-1", type: "user" }]]);

const actions = { ...standardActions, "key.abandon": action() };
const audit = createAuditLogger({ service: "key-api", actions, commitTimeoutMillis: 3000 });
const auditing = auditFastify(audit, {
  strict: true,
  context: (request) => ({ actor: operators.get(request.headers.authorization) }),
});

const app = Fastify();
await app.register(auditing);

app.addHook("onRequest", async (request, reply) => {
  const { authorization = "" } = request.headers;
  if (operators.has(authorization)) return;
  request.audit.set({ action: "access.invalid_token", details: { fingerprint: fingerprint(authorization) } });
  return reply.status(401).send();
});

app.setErrorHandler((error, _request, reply) => {
  if (!(error instanceof AuditError)) throw error;
  // A commit that timed out is still sent later. This tells its readers that the act did not follow.
  if (error.queued) audit.record({ action: "key.abandon", error, target: { type: "event", id: error.eventId } });
  return reply.status(503).send({ error: "The audit trail is unavailable, so nothing was changed." });
});

app.get("/keys", async () => [...keys.keys()]);

app.post("/keys", auditing.action("key.create"), async (request, reply) => {
  const key = { id: randomUUID(), secret: randomBytes(32).toString("base64url") };
  await request.audit.commit({
    target: { type: "key", id: key.id },
    details: { fingerprint: fingerprint(key.secret) },
  });
  keys.set(key.id, key);
  return reply.status(201).send(key);
});

app.delete("/keys/:id", auditing.action("key.revoke", { target: "key" }), async (request, reply) => {
  if (!keys.has(request.params.id)) return reply.status(404).send();
  await request.audit.commit();
  keys.delete(request.params.id);
  return reply.status(204).send();
});

// Its author forgot to name an action, so strict mode never lets it run.
app.delete("/keys", async () => keys.clear());

console.log(`Listening on ${await app.listen({ port: process.env.PORT ?? 3000, host: "127.0.0.1" })}`);
