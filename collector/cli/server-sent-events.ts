import { Readable } from "node:stream";
import { UserError } from "../errors.js";

export interface Message {
  name: string;
  id: string | undefined;
  data: string;
}

/** Three heartbeats. A connection that is silent for longer is dead, though nobody has closed it. */
const SILENCE_MILLIS = 45_000;

/** The whole messages of the collector's live stream. They end where the connection does, however that happens. */
export async function* readMessages(response: Response): AsyncIterable<Message> {
  if (!response.body || !response.headers.get("content-type")?.startsWith("text/event-stream")) {
    throw new UserError(`${new URL(response.url).origin} did not answer with a stream of events. Check the address.`);
  }
  const body = Readable.fromWeb(response.body, { encoding: "utf8" });
  const silence = setTimeout(() => body.destroy(), SILENCE_MILLIS);
  let rest = "";
  try {
    for await (const text of body) {
      silence.refresh();
      const blocks = (rest + text).split("\n\n");
      rest = blocks.pop() ?? "";
      yield* blocks.map(toMessage);
    }
  } catch {
    // The caller connects again, and gets the message that was cut.
  } finally {
    clearTimeout(silence);
  }
}

function toMessage(block: string): Message {
  const lines = block.split("\n");
  const field = (name: string): string | undefined =>
    lines.find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
  return { name: field("event") ?? "message", id: field("id"), data: field("data") ?? "" };
}
