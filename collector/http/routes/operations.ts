import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { UnavailableError } from "../../errors.js";
import type { Services } from "../../services.js";
import type { Connection } from "../../store/engine.js";
import { sql } from "../../store/sql.js";
import type { App } from "../app.js";
import { problemSchema } from "../problem.js";

const config = { access: "public" } as const;
const open = { tags: ["operations"], security: [] };
const ok = z.object({ status: z.literal("ok") });
const OK = { status: "ok" } as const;

/** A server that has gone silent is away too, long before a call to it times out. */
const PROBE_MILLIS = 5000;

export function operationRoutes(app: App, services: Pick<Services, "engine" | "metrics" | "committer">): void {
  const { engine, metrics, committer } = services;
  const isReady = createProbe(engine.writer);

  metrics.meter
    .createObservableGauge("otel_audit_commit_failing", { description: "1 where the last commit failed, else 0" })
    .addCallback((result) => result.observe(Number(committer.isFailing)));
  metrics.meter
    .createObservableGauge("process_resident_memory_bytes", { description: "Memory that the collector holds" })
    .addCallback((result) => result.observe(process.memoryUsage.rss()));

  app.get(
    "/healthz",
    { config, schema: { ...open, summary: "Whether the process runs", response: { 200: ok } } },
    () => OK,
  );

  app.get(
    "/readyz",
    { config, schema: { ...open, summary: "Whether ClickHouse answers", response: { 200: ok, 503: problemSchema } } },
    async () => {
      if (await isReady()) return OK;
      throw new UnavailableError("ClickHouse does not answer.");
    },
  );

  app.get("/metrics", { config, schema: { ...open, summary: "Prometheus metrics" } }, async (_request, reply) =>
    reply.type("text/plain; version=0.0.4").send(await metrics.render()),
  );

  app.get("/openapi.json", { config, schema: { ...open, summary: "This description" } }, () => app.swagger());
}

/** The route is open to all, so callers share one query. On a cluster it needs every shard, and Keeper. */
function createProbe(connection: Connection): () => Promise<boolean> {
  let running: Promise<boolean> | undefined;
  const ask = async (): Promise<boolean> => {
    const [answer] = await Promise.allSettled([connection.rows(sql`SELECT max(applied_at) FROM schema_migrations`)]);
    running = undefined;
    return answer.status === "fulfilled";
  };
  return () => {
    running ??= Promise.race([ask(), sleep(PROBE_MILLIS, false, { ref: false })]);
    return running;
  };
}
