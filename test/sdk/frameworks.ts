// One small application on each framework. A handler is `(audit, params) => status`.
import { once } from "node:events";
import { serve } from "@hono/node-server";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { auditExpress } from "../../sdk/src/express.js";
import { auditFastify } from "../../sdk/src/fastify.js";
import { auditHono } from "../../sdk/src/fetch.js";

/** Each mounts `routes` under /api, behind a middleware that reads the user from a header, and gives its server. */
export const FRAMEWORKS = {
  async Express(audit, options, routes) {
    const auditing = auditExpress(audit, { ...options, context: (request) => ({ actor: request.user }) });
    const router = express.Router().use(auditing);
    for (const { method, path, declare, handle } of routes) {
      router[method](path, declare?.(auditing) ?? [], async (request, response) => {
        response.sendStatus(await handle(request.audit));
      });
    }
    const app = express().set("env", "test").use(auditing, express.json());
    app.use((request, response, next) => {
      request.user = userOf(request.get("x-user"));
      return request.user?.id === "banned" ? response.sendStatus(403) : next();
    });
    return listening(app.use("/api", router).listen(0, "127.0.0.1"));
  },

  async Fastify(audit, options, routes) {
    const auditing = auditFastify(audit, { ...options, context: (request) => ({ actor: request.user }) });
    const app = await Fastify().register(auditing);
    app.addHook("preHandler", async (request, reply) => {
      request.user = userOf(request.headers["x-user"]);
      if (request.user?.id === "banned") return reply.status(403).send();
    });
    const api = async (scope) => {
      await scope.register(auditing);
      for (const { method, path, declare, handle } of routes) {
        scope[method](path, declare?.(auditing) ?? {}, async (request, reply) => {
          return reply.status(await handle(request.audit)).send();
        });
      }
    };
    await app.register(api, { prefix: "/api" }).listen({ port: 0, host: "127.0.0.1" });
    return app.server;
  },

  async Hono(audit, options, routes) {
    const auditing = auditHono(audit, { ...options, context: (c) => ({ actor: c.var.user }) });
    const api = new Hono().use(auditing).onError((_error, c) => c.body(null, 500));
    for (const { method, path, declare, handle } of routes) {
      api[method](path, ...(declare ? [declare(auditing)] : []), async (c) => c.body(null, await handle(c.var.audit)));
    }
    const app = new Hono().use(auditing, async (c, next) => {
      c.set("user", userOf(c.req.header("x-user")));
      return c.var.user?.id === "banned" ? c.body(null, 403) : next();
    });
    const { fetch } = app.route("/api", api);
    return listening(serve({ fetch, port: 0, hostname: "127.0.0.1", overrideGlobalObjects: false }));
  },
};

function userOf(id) {
  return id && { id, type: "user" };
}

async function listening(server) {
  await once(server, "listening");
  return server;
}
