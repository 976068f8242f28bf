import { PassThrough } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { Task, TaskProgress } from "../integrity/task.js";
import { toProblem } from "./problem.js";

const JSON_LINES = "application/x-ndjson";
const PROGRESS_MILLIS = 250;

export const LONG_WORK =
  `With \`Accept: ${JSON_LINES}\` the answer is lines of {progress} while it runs, then one of {result} or {problem}. ` +
  "The work goes on if the caller leaves.";

/** Answers with the work's result, and before that with its progress where the caller asks for lines. */
export async function answerLongWork<Result>(
  request: FastifyRequest,
  reply: FastifyReply,
  work: (onProgress: Task["report"]) => Promise<Result>,
): Promise<Result> {
  if (!request.headers.accept?.includes(JSON_LINES)) return work(() => {});

  const lines = new PassThrough();
  const send = (value: object): boolean => lines.write(`${JSON.stringify(value)}\n`);
  let progress: TaskProgress = { step: "Starting" };
  const sendProgress = (): boolean => lines.writableNeedDrain || send({ progress });
  // Sent also where nothing has changed, so that no proxy takes the connection for idle.
  const timer = setInterval(sendProgress, PROGRESS_MILLIS);
  reply.type(JSON_LINES).send(lines);
  try {
    const result = await work((latest) => {
      const isNewStep = latest.step !== progress.step;
      progress = latest;
      if (isNewStep) sendProgress();
    });
    send({ result });
  } catch (error) {
    const { statusCode: status, message: detail } = toProblem(error);
    if (status >= 500) request.log.error({ err: error }, "A call failed");
    send({ problem: { status, detail } });
  } finally {
    clearInterval(timer);
    lines.end();
  }
  return reply as never;
}
