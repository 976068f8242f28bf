import { messageOf, UserError } from "../../errors.js";
import type { Answer, Reply } from "../../import/send.js";
import { type Api, ApiError, toApiError } from "../connection.js";

const PASSING = new Set([429, 502, 503, 504]);

/** Posts batches. A collector that has never answered is a wrong address, and one that stops answering an outage. */
export function createPoster(api: Api): (body: string) => Promise<Reply> {
  let hasAnswered = false;
  return async (body) => {
    try {
      const response = await api.send("/api/v1/events", { body, headers: { prefer: "return=minimal" } });
      hasAnswered = true;
      return await readReply(response, api);
    } catch (error) {
      // `fetch` throws a TypeError where the connection breaks in the middle of an answer.
      const isOutage = error instanceof TypeError || (error instanceof ApiError && error.status === 0);
      if (!isOutage || !hasAnswered) throw error;
      return { error: new UserError(messageOf(error)) };
    }
  };
}

async function readReply(response: Response, api: Api): Promise<Reply> {
  const text = await response.text();
  const answer = parseAnswer(text);
  if (answer) return answer;
  if (response.status === 413) return "too large";
  if (response.ok) throw new UserError(`What answers at ${api.url} is not an otel-audit collector. Check AUDIT_URL.`);

  const error = await toApiError(new Response(text, response));
  if (!PASSING.has(response.status)) throw error;
  return { error, retryAfterSeconds: Number(response.headers.get("retry-after")) || undefined };
}

function parseAnswer(text: string): Answer | undefined {
  try {
    const answer = JSON.parse(text);
    return Array.isArray(answer.rejected) ? answer : undefined;
  } catch {
    return undefined;
  }
}
