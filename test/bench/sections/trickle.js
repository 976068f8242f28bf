import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { withFresh } from "../feed.js";
import { diskUse } from "../processes.js";
import { startOurs } from "../targets/ours.js";
import { makeEvent } from "../workload.js";

const PER_SECOND = 20;

/** Ten minutes of single events, each a commit and a part of its own. */
export async function measureTrickle({ directory }) {
  return withFresh(join(directory, "trickle"), startOurs, async (ours) => {
    const store = join(ours.data, "clickhouse");
    const minutes = [];
    let sent = 0;
    while (minutes.length < 10) {
      const peak = { parts: 0, inodes: 0, diskMiB: 0 };
      for (const end = Date.now() + 60_000; Date.now() < end; ) {
        await Promise.all([ours.send(ours.encode([makeEvent(sent++, Date.now())])), sleep(1000 / PER_SECOND)]);
        if (sent % 100 !== 0) continue;
        const { inodes, bytes } = diskUse(store);
        peak.parts = Math.max(peak.parts, countParts(store));
        peak.inodes = Math.max(peak.inodes, inodes);
        peak.diskMiB = Math.max(peak.diskMiB, bytes / 2 ** 20);
      }
      console.error(`  ${JSON.stringify(peak)}`);
      minutes.push(peak);
    }
    if ((await ours.count()) !== sent) throw new Error("Not every acknowledged event is stored once");
    return { events: sent, minutes };
  });
}

/** "Bounded" is taken as no more than half as much again in the second half. */
export function judgeTrickle({ minutes }) {
  return Object.entries({ parts: "parts", inodes: "inodes", diskMiB: "MiB" }).map(([key, unit]) => ({
    measure: `Trickle: peak ${key === "diskMiB" ? "disk" : key} in the last five minutes, against the first five`,
    unit,
    ours: Math.max(...minutes.slice(5).map((peak) => peak[key])),
    peer: Math.max(...minutes.slice(0, 5).map((peak) => peak[key])),
    atMost: 1.5,
  }));
}

/** The parts on disk, those that are merged away and not yet removed among them. Tables are in store/PREFIX/UUID. */
function countParts(store) {
  const below = (path) => readdirSync(path).map((name) => join(path, name));
  return below(join(store, "store"))
    .flatMap(below)
    .flatMap(below)
    .filter((path) => /\/\d{6}_\d+_\d+_\d+$/.test(path)).length;
}
