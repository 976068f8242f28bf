import type { Sql } from "../store/sql.js";
import { follow, type Trail } from "./follow/follow.js";
import { eventsIn, markAfter, type Page } from "./follow/pages.js";
import type { Position } from "./follow/position.js";
import { encodeStreamId } from "./stream-id.js";

export interface StreamOptions {
  start: Position;
  condition: Sql;
  /** Throws once the reader may no longer read. */
  assertAccess(): Promise<unknown>;
  signal: AbortSignal;
}

const HEARTBEAT_MILLIS = 15_000;
const RECONNECT_MILLIS = 1000;
const EVENTS_PER_PAGE = 1000;

/** The trail as server-sent events. Each message's id is the position just after it. */
export async function* streamMessages(trail: Trail, options: StreamOptions): AsyncGenerator<string, void> {
  const { start, condition, assertAccess, signal } = options;
  const position = { ...start };
  const heartbeat = (): string => `event: position\nid: ${encodeStreamId(position, trail.heads.known)}\ndata: {}\n\n`;

  trail.heads.watch(signal);
  yield `retry: ${RECONNECT_MILLIS}\n${heartbeat()}`;
  let sentAt = performance.now();
  for await (const page of follow(trail, start, () => ({ condition, maxEvents: EVENTS_PER_PAGE }), signal)) {
    await assertAccess();
    const messages = page ? toMessages(page, position, trail.heads.known) : "";
    if (page) position[page.chain] = page.end;
    if (messages === "" && performance.now() - sentAt < HEARTBEAT_MILLIS) continue;
    yield messages || heartbeat();
    sentAt = performance.now();
  }
}

function toMessages(page: Page, position: Position, heads: Position): string {
  const messages = eventsIn(page).map((event) => {
    const id = encodeStreamId({ ...position, [page.chain]: markAfter(page, event) }, heads);
    return `id: ${id}\ndata: ${JSON.stringify(event)}\n\n`;
  });
  return messages.join("");
}
