import swagger from "@fastify/swagger";
import Fastify, { type FastifyBaseLogger, type FastifyServerOptions, LogController } from "fastify";
import { jsonSchemaTransform, type ZodTypeProvider } from "fastify-type-provider-zod";
import { MAX_ID_LENGTH } from "../../sdk/src/event.js";
import type { Services } from "../services.js";
import { VERSION } from "../version.js";
import { guardRoutes } from "./access.js";
import type { App } from "./app.js";
import { parseJsonBodies } from "./json-body.js";
import { Problem, sendProblem } from "./problem.js";
import { integrityRoutes } from "./routes/integrity.js";
import { operationRoutes } from "./routes/operations.js";
import { otlpRoutes } from "./routes/otlp.js";
import { outputRoutes } from "./routes/outputs.js";
import { queryRoutes } from "./routes/query.js";
import { recordRoutes } from "./routes/record.js";
import { sqlRoutes } from "./routes/sql.js";
import { streamRoutes } from "./routes/stream.js";
import { tokenRoutes } from "./routes/tokens.js";
import { viewerRoutes } from "./routes/viewer.js";
import { validatorCompiler } from "./validation.js";

const ROUTES = [
  operationRoutes,
  tokenRoutes,
  recordRoutes,
  otlpRoutes,
  queryRoutes,
  streamRoutes,
  outputRoutes,
  integrityRoutes,
  sqlRoutes,
  viewerRoutes,
];

/** Builds the HTTP server. `beforeRoutes` may add hooks that apply to every route, after authentication. */
export async function createServer(
  services: Services,
  options: FastifyServerOptions = {},
  beforeRoutes?: (app: App) => Promise<void>,
): Promise<App> {
  const { trusted_proxies } = services.config.extensions.auth;
  const app: App = Fastify({
    loggerInstance: services.log as FastifyBaseLogger,
    // A URL may hold what someone searched for, or a password.
    logController: new LogController({ disableRequestLogging: true }),
    trustProxy: trusted_proxies.length > 0 && trusted_proxies,
    routerOptions: { maxParamLength: MAX_ID_LENGTH * 12 },
    frameworkErrors: sendProblem,
    ...options,
  }).withTypeProvider<ZodTypeProvider>();

  app.setValidatorCompiler(validatorCompiler);
  // Response schemas describe the API. Checking each answer against them would only slow it.
  app.setSerializerCompiler(() => (value) => JSON.stringify(value));
  app.setErrorHandler(sendProblem);
  app.setNotFoundHandler((request) => {
    throw new Problem(404, `There is no route ${request.method} ${request.url.split("?")[0]}. See /openapi.json.`);
  });
  app.addHook("onRequest", async (_request, reply) => {
    reply.header("x-content-type-options", "nosniff").header("cache-control", "no-store");
  });
  parseJsonBodies(app);
  guardRoutes(app, services.authenticator);
  await beforeRoutes?.(app);

  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "otel-audit", version: VERSION },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: [{ token: [] }],
    },
    transform: jsonSchemaTransform,
  });
  // Each group has a scope of its own, so its body parsers and error handler stay its own.
  for (const routes of ROUTES) await app.register(async (scope: App) => routes(scope, services));
  return app;
}
