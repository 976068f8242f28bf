import { fileURLToPath } from "node:url";
import fastifyStatic from "@fastify/static";
import type { Services } from "../../services.js";
import type { App } from "../app.js";
import { viewerAccessRoutes } from "./viewer-access.js";
import { viewerExportRoute } from "./viewer-export.js";

/** Where Vite builds collector/viewer. */
const FILES = fileURLToPath(new URL("../../viewer/", import.meta.url));

const open = { config: { access: "public" }, schema: { hide: true } } as const;

export async function viewerRoutes(app: App, services: Services): Promise<void> {
  const policy = contentSecurityPolicy(services.config.extensions.viewer.frame_ancestors);
  await app.register(fastifyStatic, { root: FILES, serve: false, cacheControl: false });

  app.get("/", open, (_request, reply) =>
    reply.header("content-security-policy", policy).header("referrer-policy", "same-origin").sendFile("index.html"),
  );

  // An asset's name holds a hash of its content.
  app.get<{ Params: { "*": string } }>("/assets/*", open, (request, reply) =>
    reply.sendFile(request.params["*"], `${FILES}assets`, { cacheControl: true, immutable: true, maxAge: "1y" }),
  );

  viewerAccessRoutes(app, services);
  await app.register(async (scope: App) => viewerExportRoute(scope));
}

/** Nothing inline and nothing from elsewhere. With Trusted Types and no policy, no string can become markup. */
function contentSecurityPolicy(frameAncestors: string[]): string {
  return [
    "default-src 'none'",
    ...["script-src", "style-src", "img-src", "connect-src", "frame-src", "form-action"].map(
      (name) => `${name} 'self'`,
    ),
    "base-uri 'none'",
    `frame-ancestors ${frameAncestors.join(" ") || "'none'"}`,
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; ");
}
