// A game server's admin panel on Express: sign-in, start and stop, and console commands.
import { hash, randomUUID, timingSafeEqual } from "node:crypto";
import express from "express";
import { createAuditLogger, cutText, fingerprint } from "otel-audit/sdk";
import { auditExpress } from "otel-audit/sdk/express";

const sessions = new Map();
const running = new Set();
const password = process.env.PANEL_PASSWORD;
if (!password) throw new Error("Set PANEL_PASSWORD to the admin's password.");

const audit = createAuditLogger({ service: "admin-panel", console: true });
const auditing = auditExpress(audit, {
  trustedProxies: ["loopback"],
  context: (request) => sessions.get(request.get("x-session")),
});

const app = express().use(auditing, express.json());

app.post("/login", auditing.action("user.login"), (request, response) => {
  const actor = { id: String(request.body?.user), type: "user" };
  if (actor.id !== "admin" || !isPassword(String(request.body?.password))) {
    request.audit.set({ action: "user.login_failed", actor });
    return response.sendStatus(401);
  }
  const session = randomUUID();
  // The session's id is a credential, so the trail gets its fingerprint.
  sessions.set(session, { actor, sessionId: fingerprint(session) });
  request.audit.set(sessions.get(session));
  response.json({ session });
});

app.use((request, response, next) => (sessions.has(request.get("x-session")) ? next() : response.sendStatus(401)));

app.post("/servers/:id/start", auditing.action("server.start", { target: "server" }), (request, response) => {
  running.add(request.params.id);
  response.sendStatus(204);
});

app.post("/servers/:id/stop", auditing.action("server.stop", { target: "server" }), (request, response) => {
  response.sendStatus(running.delete(request.params.id) ? 204 : 409);
});

app.post("/servers/:id/console", auditing.action("server.command", { target: "server" }), (request, response) => {
  const command = String(request.body?.command);
  const output = command === "list" ? Array.from({ length: 500 }, (_, n) => `player${n}`).join("\n") : "done";
  request.audit.set({ details: { command, output: cutText(output, 200) } });
  response.json({ output });
});

function isPassword(given) {
  return timingSafeEqual(hash("sha256", given, "buffer"), hash("sha256", password, "buffer"));
}

const server = app.listen(process.env.PORT ?? 3000, "127.0.0.1", () => {
  console.log(`Listening on http://127.0.0.1:${server.address().port}`);
});
