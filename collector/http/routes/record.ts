import { z } from "zod";
import type { Json } from "../../../sdk/src/event.js";
import type { Receipt, Submission } from "../../pipeline/ingest.js";
import type { Services } from "../../services.js";
import { toEvent } from "../../store/row.js";
import type { App } from "../app.js";
import { describeMistakes } from "../event-mistakes.js";
import { sentEventSchema, storedEventSchema } from "../event-schema.js";
import { Problem, problemSchema } from "../problem.js";

const MAX_EVENTS = 10_000;
const MAX_BODY_BYTES = 64 * 2 ** 20;
const STATUS = { invalid: 400, forbidden: 403, conflict: 409 } as const;

const answerSchema = z.object({
  events: z.array(storedEventSchema).describe("As they are stored. Empty with `Prefer: return=minimal`."),
  stored: z.number(),
  repeated: z.number().describe("How many were stored already"),
  rejected: z.array(
    z.object({ index: z.number(), code: z.enum(["invalid", "forbidden", "conflict"]), reason: z.string() }),
  ),
});

export function recordRoutes(app: App, { ingest }: Pick<Services, "ingest">): void {
  app.post(
    "/api/v1/events",
    {
      config: { access: "ingest" },
      bodyLimit: MAX_BODY_BYTES,
      // Each event is checked by itself below, so that a bad one does not cost its batch.
      validatorCompiler: () => () => true,
      schema: {
        tags: ["events"],
        summary: "Record one event, or an array of them",
        description: "The body is JSON or JSON Lines, plain or gzipped.",
        body: z.union([sentEventSchema, z.array(sentEventSchema).max(MAX_EVENTS)]),
        response: {
          201: answerSchema.describe("Every event is durable"),
          207: answerSchema.describe("Some were rejected. The others are durable."),
          default: problemSchema,
        },
      },
    },
    async (request, reply) => {
      await ingest.admit();
      const submissions = recordsOf(request.body as Json | undefined).map(toSubmission);
      const receipts = await ingest.submit(submissions, request.principal);
      const answer = summarise(receipts, !/\breturn=minimal\b/.test(String(request.headers.prefer)));
      const [first] = answer.rejected;
      if (first && answer.rejected.length === receipts.length) {
        throw new Problem(STATUS[first.code], first.reason, answer);
      }
      return reply.status(first ? 207 : 201).send(answer);
    },
  );
}

function recordsOf(body: Json | undefined): Json[] {
  if (body === undefined) throw new Problem(400, 'The body is empty. Send an event, such as {"action":"user.login"}.');
  if (!Array.isArray(body)) return [body];
  if (body.length > MAX_EVENTS) throw new Problem(413, `A request holds at most ${MAX_EVENTS} events. Split it.`);
  return body;
}

function toSubmission(record: Json): Submission {
  const result = sentEventSchema.safeParse(record);
  if (result.success) return { event: { ...result.data, outcome: result.data.outcome ?? "success" } };
  return { reason: describeMistakes(record, result.error), record };
}

function summarise(receipts: Receipt[], withEvents: boolean): z.output<typeof answerSchema> {
  const answer: z.output<typeof answerSchema> = { events: [], stored: 0, repeated: 0, rejected: [] };
  receipts.forEach((receipt, index) => {
    if (receipt.status === "rejected") {
      answer.rejected.push({ index, code: receipt.code, reason: receipt.reason });
      return;
    }
    answer[receipt.status]++;
    if (withEvents) answer.events.push(toEvent(receipt.row));
  });
  return answer;
}
