import type { Connection } from "../store/engine.js";
import { findByIds } from "../store/lookup.js";
import { encodeContent, type Row } from "../store/row.js";
import type { Entry, Verdict } from "./entry.js";
import { COLLECTOR, OWN_SERVICE } from "./prepare.js";

/**
 * Tells new events from repeats, of stored events and of each other. Two are the same event when tenant, id and time
 * match, or tenant and id where the sender gave no time.
 */
export async function judgeRepeats(connection: Connection, entries: readonly Entry[]): Promise<Verdict[]> {
  const known = new Map<string, Entry[]>();
  const remember = (key: string, entry: Entry): void => {
    const others = known.get(key);
    if (others) others.push(entry);
    else known.set(key, [entry]);
  };
  for (const row of await findStored(connection, entries)) {
    const entry = toEntry(row);
    remember(keyOf(entry), entry);
    remember(keyOf(entry, entry.time), entry);
  }

  return entries.map((entry) => {
    if (entry.isNew) return { status: "stored", stored: entry };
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
    earlier.encoded === encodeContent({ ...entry.content, service: OWN_SERVICE })
  );
}

async function findStored(connection: Connection, entries: readonly Entry[]): Promise<Row[]> {
  const timedIds: string[] = [];
  const untimedIds: string[] = [];
  let range: [string, string] | undefined;
  for (const { content, time, isNew } of entries) {
    if (isNew) continue;
    (time === undefined ? untimedIds : timedIds).push(content.id);
    if (time === undefined) continue;
    range ??= [time, time];
    if (time < range[0]) range[0] = time;
    if (time > range[1]) range[1] = time;
  }
  return [
    ...(timedIds.length > 0 ? await findByIds(connection, timedIds, range) : []),
    ...(untimedIds.length > 0 ? await findByIds(connection, untimedIds) : []),
  ];
}

function keyOf({ content }: Entry, time = ""): string {
  return `${time}/${content.tenant.length}/${content.tenant}${content.id}`;
}

function toEntry(row: Row): Entry {
  return {
    content: row,
    encoded: encodeContent(row),
    time: row.time,
    isNew: false,
    tokenId: row.token_id,
    envelope: row,
  };
}
