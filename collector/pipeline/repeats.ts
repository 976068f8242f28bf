import type { Connection, Engine } from "../store/engine.js";
import { type Found, findSame } from "../store/lookup.js";
import { decodeContent, encodeContent } from "../store/row.js";
import type { Entry, Verdict } from "./entry.js";
import { COLLECTOR, OWN_SERVICE } from "./prepare.js";
import { RecentIds } from "./recent-ids.js";

/**
 * Tells new events from repeats, of stored events and of each other. Two are the same event when tenant, id and time
 * match, or tenant and id where the sender gave no time.
 */
export class Repeats {
  /** Memory knows nothing of what other collectors store. */
  private readonly recent: RecentIds | undefined;

  constructor(private readonly engine: Engine) {
    this.recent = engine.shared ? undefined : new RecentIds(engine);
  }

  /** Call it for every commit, and while no insert is in flight. */
  async judge(entries: readonly Entry[]): Promise<Verdict[]> {
    const suspects = this.recent?.findSuspects(entries) ?? entries.filter(({ isNew }) => !isNew);
    const stored = await findStored(this.engine.writer, suspects);
    return judgeAgainst(stored, entries, new Set(suspects.map(({ content }) => content.id)));
  }
}

function judgeAgainst(stored: Found[], entries: readonly Entry[], suspectIds: Set<string>): Verdict[] {
  const known = new Map<string, Entry[]>();
  const remember = (key: string, entry: Entry): void => {
    const others = known.get(key);
    if (others) others.push(entry);
    else known.set(key, [entry]);
  };
  for (const row of stored) {
    const entry = toEntry(row);
    remember(keyOf(entry), entry);
    remember(keyOf(entry, entry.time), entry);
  }

  return entries.map((entry) => {
    if (suspectIds.size === 0 || !suspectIds.has(entry.content.id)) return { status: "stored", stored: entry };
    const earlier = known.get(keyOf(entry, entry.time));
    if (earlier) return compare(entry, earlier);
    remember(keyOf(entry), entry);
    if (entry.time !== undefined) remember(keyOf(entry, entry.time), entry);
    return { status: "stored", stored: entry };
  });
}

function compare(entry: Entry, earlier: Entry[]): Verdict {
  const same = earlier.find((other) => saysTheSame(entry, other));
  return same ? { status: "repeated", stored: same } : { status: "conflict", stored: earlier[0] as Entry };
}

function saysTheSame(entry: Entry, earlier: Entry): boolean {
  // An erased event no longer has the content it was sent with, and a resend must not bring that back.
  if (earlier.encoded === entry.encoded || earlier.envelope?.erased) return true;
  // One of the collector's own events, sent back from an export, has been given another service on its way in.
  return (
    earlier.tokenId === COLLECTOR.tokenId &&
    earlier.encoded === encodeContent({ ...decodeContent(entry.encoded), service: OWN_SERVICE })
  );
}

async function findStored(connection: Connection, suspects: readonly Entry[]): Promise<Found[]> {
  const sought = suspects.map(({ content: { tenant, id }, time, encoded }) => ({ tenant, id, time, encoded }));
  const timed = sought.filter(({ time }) => time !== undefined);
  const untimed = sought.filter(({ time }) => time === undefined);
  return [
    ...(timed.length > 0 ? await findSame(connection, timed) : []),
    ...(untimed.length > 0 ? await findSame(connection, untimed) : []),
  ];
}

function keyOf({ content }: Entry, time = ""): string {
  return `${time}/${content.tenant.length}/${content.tenant}${content.id}`;
}

function toEntry({ encoded, tenant, id, ...envelope }: Found): Entry {
  const content = { tenant, id, action: "" };
  return { content, encoded, time: envelope.time, isNew: false, tokenId: envelope.token_id, envelope };
}
