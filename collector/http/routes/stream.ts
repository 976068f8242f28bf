import { Readable } from "node:stream";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { bearerToken } from "../../auth/authenticator.js";
import type { Heads } from "../../outputs/follow/heads.js";
import type { Position } from "../../outputs/follow/position.js";
import { streamMessages } from "../../outputs/stream.js";
import { decodeStreamId, resolveStreamId } from "../../outputs/stream-id.js";
import { filterSchema, filterToSql, moment } from "../../query/filter.js";
import type { Services } from "../../services.js";
import { callerOf, clientOf } from "../access.js";
import type { App } from "../app.js";
import { describeRead } from "../describe-read.js";
import { Problem, problemSchema, toProblem } from "../problem.js";

const MAX_STREAMS_PER_TOKEN = 16;
const MAX_STREAMS = 256;
/** Heartbeats keep a healthy connection busy, so this ends only one whose caller has stopped reading. */
const IDLE_MILLIS = 60_000;

const querySchema = filterSchema.extend({
  from: moment.optional().describe("first replay what was received from this time on"),
  lastEventId: z.string().optional().describe("in place of the header Last-Event-ID"),
});

const messagesSchema = z
  .string()
  .describe("A message without a name holds an event. `position` is a heartbeat, and `problem` ends the stream.");

type Needs = Pick<Services, "engine" | "heads" | "authenticator" | "readAudit" | "stopping">;

export function streamRoutes(app: App, services: Needs): void {
  const { heads, authenticator, readAudit, stopping } = services;
  const open = new Map<AbortController, string>();
  stopping.addEventListener("abort", () => {
    for (const stream of open.keys()) stream.abort();
  });

  app.get(
    "/api/v1/stream",
    {
      config: { access: "read" },
      exposeHeadRoute: false,
      schema: {
        tags: ["events"],
        summary: "Follow events as they are stored, as server-sent events. Last-Event-ID resumes without a gap.",
        querystring: querySchema,
        produces: ["text/event-stream"],
        response: { 200: messagesSchema, default: problemSchema },
      },
    },
    async (request, reply) => {
      const { query, principal, headers } = request;
      const condition = filterToSql(query, principal);
      assertRoom([...open.values()], principal.tokenId);
      const stream = new AbortController();
      open.set(stream, principal.tokenId);
      const close = (): void => {
        open.delete(stream);
        stream.abort();
      };
      reply.raw.once("close", close);
      if (request.socket.destroyed || stopping.aborted) close();

      const start = await findStart(heads, String(headers["last-event-id"] || query.lastEventId || ""), query.from);
      readAudit.note({ action: "audit.stream", caller: callerOf(request), query: describeRead(request) });
      const assertAccess = (): Promise<unknown> =>
        authenticator.authenticate(bearerToken(headers.authorization), { role: "read" }, clientOf(request));
      const messages = streamMessages(services, { start, condition, assertAccess, signal: stream.signal });
      request.socket.setTimeout(IDLE_MILLIS);
      return reply
        .type("text/event-stream; charset=utf-8")
        .header("x-accel-buffering", "no")
        .send(Readable.from(endWithProblem(messages, request), { objectMode: false, highWaterMark: 0 }) as never);
    },
  );
}

function assertRoom(tokenIds: string[], tokenId: string): void {
  if (tokenIds.filter((id) => id === tokenId).length >= MAX_STREAMS_PER_TOKEN) {
    throw new Problem(429, `A token holds at most ${MAX_STREAMS_PER_TOKEN} streams at once. Close one.`);
  }
  if (tokenIds.length >= MAX_STREAMS) {
    throw new Problem(429, `This collector serves at most ${MAX_STREAMS} streams at once. Try again later.`);
  }
}

async function findStart(heads: Heads, lastEventId: string, from: string | undefined): Promise<Position> {
  if (lastEventId === "") return from ? resolveStreamId({ floor: from, marks: {} }, heads) : heads.read();
  const id = decodeStreamId(lastEventId);
  if (!id) throw new Problem(400, "Last-Event-ID is not the id of a message of this stream. It is not an event's id.");
  return resolveStreamId(id, heads);
}

/** The status has been sent by then, so a failure is told in a last message. */
async function* endWithProblem(messages: AsyncIterable<string>, request: FastifyRequest): AsyncIterable<string> {
  try {
    yield* messages;
  } catch (error) {
    const { statusCode: status, message: detail } = toProblem(error);
    if (status === 500) request.log.error({ err: error }, "A stream failed");
    yield `event: problem\ndata: ${JSON.stringify({ status, detail })}\n\n`;
  }
}
