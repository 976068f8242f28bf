import { join } from "node:path";
import { encodeAhead, feed, withFresh } from "../feed.js";
import { median } from "../load.js";
import { startEngineAlone } from "../targets/engine.js";
import { startOurs, startOursOnFront } from "../targets/ours.js";
import { startPostgres } from "../targets/postgres.js";
import { startStock } from "../targets/stock.js";
import { timesEndingNow } from "../workload.js";

const TARGETS = {
  ours: (directory) => startOurs(directory),
  oursJson: (directory) => startOurs(directory, { encoding: "json" }),
  oursOnFront: startOursOnFront,
  A: startStock,
  B: startPostgres,
  C: startEngineAlone,
};

/** Sustained ingest into an empty store, the disk it then takes, and `verify`. Runs take turns, so drift hits all alike. */
export async function measureIngest({ directory, quick }) {
  const [count, rounds] = quick ? [20_480, 1] : [512_000, 3];
  const timeOf = timesEndingNow(count);
  const figures = { events: count, rounds };
  const runs = {};
  const encoded = new Map();
  for (let round = 0; round < rounds; round++) {
    for (const [name, start] of Object.entries(TARGETS)) {
      const run = await withFresh(join(directory, name), start, async (target) => {
        const key = name === "B" || name === "C" ? name : target.encode;
        if (!encoded.has(key)) encoded.set(key, encodeAhead(target, { count, timeOf }));
        const result = await feed(target, encoded.get(key), count);
        if (round === 0 && target.bytes) result.bytesPerEvent = (await target.bytes()) / count;
        if (name === "ours") result.verifiedPerSecond = count / (await secondsFor(target.verify));
        return result;
      });
      console.error(`  ${name}: ${Math.round(run.eventsPerSecond)} events/s`);
      runs[name] = [...(runs[name] ?? []), run];
    }
  }
  for (const [name, all] of Object.entries(runs)) {
    const rates = all.map((run) => run.eventsPerSecond);
    figures[name] = { ...all[rates.indexOf(median(rates))], bytesPerEvent: all[0].bytesPerEvent, rates };
  }
  return figures;
}

export function judgeIngest({ ours, oursJson, oursOnFront, A, B, C }) {
  const rate = (measure, own, peer, atLeast) => ({
    measure,
    unit: "events/s",
    ours: own.eventsPerSecond,
    peer: peer.eventsPerSecond,
    atLeast,
  });
  const bytes = (measure, peer, atMost) => ({
    measure,
    unit: "bytes",
    ours: oursOnFront.bytesPerEvent,
    peer: peer.bytesPerEvent,
    atMost,
  });
  return [
    rate("Ingest through the front, against A", oursOnFront, A, 2),
    rate("Ingest, against B", ours, B, 5),
    rate("Ingest, against C", ours, C, 0.5),
    rate("Ingest of JSON, against protobuf", oursJson, ours, 0.5),
    {
      measure: "`verify`, against ingest",
      unit: "events/s",
      ours: ours.verifiedPerSecond,
      peer: ours.eventsPerSecond,
      atLeast: 1,
    },
    bytes("Disk an event, against A", A, 1),
    bytes("Disk an event, against B", B, 1 / 6),
  ];
}

async function secondsFor(work) {
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}
