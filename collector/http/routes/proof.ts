import { z } from "zod";
import { proveEvent } from "../../integrity/prove.js";
import { findEvent } from "../../query/events.js";
import { filterSchema, moment } from "../../query/filter.js";
import { proofSchema } from "../../seal/proof.js";
import type { Services } from "../../services.js";
import { callerOf } from "../access.js";
import type { App } from "../app.js";
import { describeRead } from "../describe-read.js";
import { storedEventSchema } from "../event-schema.js";
import { Problem, problemSchema } from "../problem.js";

const checkedProofSchema = proofSchema.extend({
  event: storedEventSchema,
  verified: z.boolean().describe("Whether the proof holds under this collector's trusted keys"),
  problem: z.string().optional(),
  key: z.string().optional().describe("The public key that signed the seal"),
});

export function proofRoutes(app: App, services: Pick<Services, "engine" | "sealer" | "readAudit">): void {
  const { engine, sealer, readAudit } = services;
  app.get(
    "/api/v1/events/:id/proof",
    {
      config: { access: "read" },
      schema: {
        tags: ["integrity"],
        summary: "One event with the proof that it was sealed. It checks offline, and shows no other event.",
        params: z.object({ id: z.string() }),
        querystring: filterSchema.pick({ tenant: true }).extend({ time: moment.optional() }),
        response: { 200: checkedProofSchema, default: problemSchema },
      },
    },
    async (request) => {
      const event = await findEvent(engine, { ...request.params, ...request.query }, request.principal);
      readAudit.note({
        action: "audit.search",
        caller: callerOf(request),
        query: describeRead(request),
        failed: !event,
      });
      if (!event) throw new Problem(404, "No event has that id. It may have expired.");
      return { ...(await proveEvent(engine, event, sealer.trustedKeys())), event };
    },
  );
}
