import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "../../store/engine.js";
import type { Heads } from "./heads.js";
import { type Page, readPage, type Selection } from "./pages.js";
import type { Position } from "./position.js";

export interface Trail {
  engine: Connection;
  heads: Heads;
}

/** Lets commits gather once a reader has caught up, so that a busy collector is not asked about each. */
const GATHER_MILLIS = 100;
const IDLE_MILLIS = 1000;

/**
 * Gives the pages after a position as they are committed, until the signal is aborted. It gives undefined on reaching
 * the end of the trail, and then about once a second.
 */
export async function* follow(
  { engine, heads }: Trail,
  start: Position,
  select: () => Selection,
  signal: AbortSignal,
): AsyncGenerator<Page | undefined, void> {
  const position = { ...start };
  while (!signal.aborted) {
    const known = heads.known;
    const page = await readPage(engine, position, known, select());
    if (page) position[page.chain] = page.end;
    else heads.assertCurrent();
    yield page;
    if (page?.isLast) await pause(GATHER_MILLIS, signal);
    if (!page && isUnchanged(known, heads.known)) await heads.moved(signal, IDLE_MILLIS);
  }
}

/** Ends early, without an error, when the signal is aborted. */
export function pause(millis: number, signal: AbortSignal): Promise<void> {
  return sleep(millis, undefined, { signal }).catch(() => {});
}

function isUnchanged(earlier: Position, now: Position): boolean {
  return Object.entries(now).every(([chain, head]) => earlier[chain] === head);
}
