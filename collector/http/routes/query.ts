import { z } from "zod";
import { findEvent, pageQuerySchema, readPage } from "../../query/events.js";
import { filterSchema, moment } from "../../query/filter.js";
import { readRejected, rejectedPageSchema, rejectedQuerySchema } from "../../query/rejected.js";
import { readStats, statsQuerySchema, statsSchema } from "../../query/stats.js";
import type { Services } from "../../services.js";
import { callerOf } from "../access.js";
import type { App } from "../app.js";
import { describeRead } from "../describe-read.js";
import { storedEventSchema } from "../event-schema.js";
import { Problem, problemSchema } from "../problem.js";
import { exportRoutes } from "./export.js";

const config = { access: "read" } as const;
const tags = ["events"];

const pageSchema = z.object({
  events: z.array(storedEventSchema),
  hasMore: z.boolean(),
  nextCursor: z.string().nullable(),
  prevCursor: z.string().nullable(),
  total: z.number().optional(),
});

type Needs = Pick<Services, "engine" | "readAudit">;

export function queryRoutes(app: App, services: Needs): void {
  exportRoutes(app, services);
  app.register(async (scope: App) => searchRoutes(scope, services));
}

function searchRoutes(app: App, { engine, readAudit }: Needs): void {
  app.addHook("onSend", async (request, reply) => {
    // A call without a valid token is recorded as `auth.reject`.
    if (!request.principal) return;
    const failed = reply.statusCode >= 400;
    readAudit.note({ action: "audit.search", caller: callerOf(request), query: describeRead(request), failed });
  });

  app.get(
    "/api/v1/events",
    {
      config,
      schema: {
        tags,
        summary: "Search events",
        querystring: pageQuerySchema,
        response: { 200: pageSchema, default: problemSchema },
      },
    },
    (request) => readPage(engine, request.query, request.principal),
  );

  app.get(
    "/api/v1/events/:id",
    {
      config,
      schema: {
        tags,
        summary: "One event. Where several share the id, the newest, unless tenant or time chooses another.",
        params: z.object({ id: z.string() }),
        querystring: filterSchema.pick({ tenant: true }).extend({ time: moment.optional() }),
        response: { 200: storedEventSchema, default: problemSchema },
      },
    },
    async (request) => {
      const event = await findEvent(engine, { ...request.params, ...request.query }, request.principal);
      if (!event) throw new Problem(404, "No event has that id. It may have expired.");
      return event;
    },
  );

  app.get(
    "/api/v1/stats",
    {
      config,
      schema: {
        tags,
        summary: "Count events: in all, by action, by actor and over time",
        querystring: statsQuerySchema,
        response: { 200: statsSchema, default: problemSchema },
      },
    },
    (request) => readStats(engine, request.query, request.principal),
  );

  app.get(
    "/api/v1/rejected",
    {
      config: { access: "admin" },
      schema: {
        tags,
        summary: "Records that could not become events, newest first",
        querystring: rejectedQuerySchema,
        response: { 200: rejectedPageSchema, default: problemSchema },
      },
    },
    (request) => readRejected(engine, request.query, request.principal),
  );
}
