import { z } from "zod";
import { UnavailableError } from "../../errors.js";
import type { Services } from "../../services.js";
import { sql } from "../../store/sql.js";
import type { App } from "../app.js";
import { problemSchema } from "../problem.js";

const config = { access: "public" } as const;
const open = { tags: ["operations"], security: [] };
const ok = z.object({ status: z.literal("ok") });

export function operationRoutes(app: App, { engine, metrics }: Pick<Services, "engine" | "metrics">): void {
  app.get(
    "/healthz",
    { config, schema: { ...open, summary: "Whether the process runs", response: { 200: ok } } },
    () => ({
      status: "ok" as const,
    }),
  );

  // The route is open to all, so callers share one probe.
  let probe: Promise<unknown> | undefined;
  app.get(
    "/readyz",
    { config, schema: { ...open, summary: "Whether ClickHouse answers", response: { 200: ok, 503: problemSchema } } },
    async () => {
      probe ??= engine.writer.rows(sql`SELECT 1 FROM records LIMIT 0`).finally(() => {
        probe = undefined;
      });
      await probe.catch(() => {
        throw new UnavailableError("ClickHouse does not answer.");
      });
      return { status: "ok" as const };
    },
  );

  app.get("/metrics", { config, schema: { ...open, summary: "Prometheus metrics" } }, async (_request, reply) =>
    reply.type("text/plain; version=0.0.4").send(await metrics.render()),
  );

  app.get("/openapi.json", { config, schema: { ...open, summary: "This description" } }, () => app.swagger());
}
