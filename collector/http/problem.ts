import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { UnavailableError, UserError } from "../errors.js";
import { QueryError } from "../store/engine.js";

/** A refusal with a status of its own. `members` are added to the problem document. */
export class Problem extends Error {
  override name = "Problem";

  constructor(
    readonly statusCode: number,
    detail: string,
    readonly members: Record<string, unknown> = {},
  ) {
    super(detail);
  }
}

export const problemSchema = z
  .looseObject({ type: z.string(), title: z.string(), status: z.number(), detail: z.string() })
  .describe("A problem document (RFC 9457)");

/** What any thrown thing means to the caller. Every protocol's error reply starts from this. */
export function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof UserError) return new Problem(400, error.message);
  if (error instanceof UnavailableError) return new Problem(503, error.message);
  // Callers' mistakes are caught before they reach ClickHouse, so what is left is its own trouble: memory, disk, time.
  if (error instanceof QueryError) return new Problem(503, `ClickHouse could not answer (code ${error.code}).`);
  const { statusCode, message } = error as Partial<FastifyError>;
  if (statusCode !== undefined && statusCode < 500) return new Problem(statusCode, message ?? "");
  return new Problem(500, "The collector failed unexpectedly. Its log has the cause.");
}

/** Sets the status and the headers that go with it, and logs a fault of our own. The body is the caller's to send. */
export function beginErrorReply(error: unknown, reply: FastifyReply): Problem {
  const problem = toProblem(error);
  if (problem.statusCode >= 500 && !(error instanceof UnavailableError))
    reply.log.error({ err: error }, "A call failed");
  if (problem.statusCode === 503) reply.header("retry-after", "1");
  if (problem.statusCode === 401) reply.header("www-authenticate", "Bearer");
  reply.status(problem.statusCode);
  return problem;
}

export function sendProblem(error: unknown, _request: FastifyRequest, reply: FastifyReply): void {
  const { statusCode, message, members } = beginErrorReply(error, reply);
  reply.type("application/problem+json").send(
    JSON.stringify({
      type: "about:blank",
      title: STATUS_CODES[statusCode],
      status: statusCode,
      detail: message,
      ...members,
    }),
  );
}
