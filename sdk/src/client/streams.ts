// The calls whose answers come a line at a time.
import type { StoredEvent } from "../event.js";
import { AuditApiError, type Call, type Connection, call } from "./call.js";

const RECONNECT_MILLIS = 1000;
/** The stream has a heartbeat every 15 s, and long work reports progress more often. */
const SILENCE_MILLIS = 60_000;

/** One server-sent event. The collector writes each field on one line. */
type Message = Partial<Record<"event" | "id" | "data", string>>;

/** Follows the live stream. Once it has begun, only a refusal or the caller's signal ends it. */
export async function* followEvents(connection: Connection, request: Call): AsyncGenerator<StoredEvent, void> {
  let position: string | undefined;
  for (;;) {
    try {
      const headers = position === undefined ? undefined : { "last-event-id": position };
      for await (const { event, id, data = "" } of readMessages(await call(connection, { ...request, headers }))) {
        if (event === "problem") throw toError(JSON.parse(data));
        position = id ?? position;
        if (event === undefined && data) yield JSON.parse(data);
      }
    } catch (error) {
      request.signal?.throwIfAborted();
      if (position === undefined || !isPassing(error)) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MILLIS * (0.5 + Math.random())));
  }
}

/** Asks for progress lines, which keep time-outs and proxies from ending the call, and gives the result. */
export async function longWork<Result>(connection: Connection, request: Call): Promise<Result> {
  const response = await call(connection, { ...request, method: "POST", headers: { accept: "application/x-ndjson" } });
  for await (const line of readLines(response)) {
    const { result, problem } = JSON.parse(line);
    if (problem) throw toError(problem);
    if (result) return result;
  }
  request.signal?.throwIfAborted();
  throw new AuditApiError(0, "The answer broke off before its result. The work may still be going on.");
}

async function* readMessages(response: Response): AsyncGenerator<Message, void> {
  let message: Message = {};
  for await (const line of readLines(response)) {
    const [, name, value] = /^(event|id|data): ?(.*)$/s.exec(line) ?? [];
    if (name) message[name as keyof Message] = value;
    if (line !== "") continue;
    yield message;
    message = {};
  }
}

/** Gives whole lines only, and ends where the connection breaks or falls silent. */
async function* readLines({ body }: Response): AsyncGenerator<string, void> {
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const cancel = (): Promise<void> => reader.cancel().catch(() => {});
  let rest = "";
  try {
    for (;;) {
      const timer = setTimeout(cancel, SILENCE_MILLIS);
      const chunk = await reader.read().catch(() => undefined);
      clearTimeout(timer);
      if (!chunk || chunk.done) return;
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop() as string;
      yield* lines;
    }
  } finally {
    await cancel();
  }
}

function toError({ status, detail }: { status: number; detail: string }): AuditApiError {
  return new AuditApiError(status, `The collector ended the call with ${status}: ${detail}`);
}

function isPassing(error: unknown): boolean {
  return error instanceof AuditApiError && (error.status === 0 || error.status === 429 || error.status >= 500);
}
