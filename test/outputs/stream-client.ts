import { expect, onTestFinished } from "vitest";

/** Opens the live stream, and resolves once its first message has come. `messages` grows as it goes on. */
export async function openStream(collector, query = {}, { token = collector.adminToken, lastEventId = "" } = {}) {
  const closing = new AbortController();
  onTestFinished(() => closing.abort());
  const response = await fetch(`${collector.url}/api/v1/stream?${new URLSearchParams(query)}`, {
    headers: { authorization: `Bearer ${token}`, ...(lastEventId && { "last-event-id": lastEventId }) },
    signal: closing.signal,
  });
  expect(response.headers.get("content-type")).toBe("text/event-stream; charset=utf-8");

  const messages = [];
  const ended = (async () => {
    let rest = "";
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      const blocks = (rest + text).split("\n\n");
      rest = blocks.pop();
      for (const block of blocks) {
        const fields = Object.fromEntries(block.split("\n").map((line) => /^(\w+): (.*)$/s.exec(line).slice(1)));
        messages.push({ ...fields, data: JSON.parse(fields.data) });
      }
    }
  })().catch(() => "cut");
  await expect.poll(() => messages.length).toBeGreaterThan(0);

  const eventMessages = () => messages.filter(({ event }) => event === undefined);
  return {
    messages,
    eventMessages,
    events: () => eventMessages().map(({ data }) => data),
    ids: () => eventMessages().map(({ data }) => data.id),
    ended,
    close: () => closing.abort(),
  };
}

export function numbered(action, count, first = 0) {
  return Array.from({ length: count }, (_, index) => ({ id: `${action}-${first + index}`, action }));
}

export function idsOf(events) {
  return events.map(({ id }) => id);
}
