import { z } from "zod";
import { findEvent, pageQuerySchema, readPage } from "../../query/events.js";
import { filterSchema, moment } from "../../query/filter.js";
import { readStats, statsQuerySchema, statsSchema } from "../../query/stats.js";
import type { Services } from "../../services.js";
import type { App } from "../app.js";
import { storedEventSchema } from "../event-schema.js";
import { Problem, problemSchema } from "../problem.js";

const config = { access: "read" } as const;
const tags = ["events"];

const pageSchema = z.object({
  events: z.array(storedEventSchema),
  hasMore: z.boolean(),
  nextCursor: z.string().nullable(),
  prevCursor: z.string().nullable(),
  total: z.number().optional(),
});

export function queryRoutes(app: App, { engine }: Services): void {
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
}
