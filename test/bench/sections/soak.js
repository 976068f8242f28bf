import { join } from "node:path";
import { withFresh } from "../feed.js";
import { inFlight } from "../load.js";
import { toRenewable } from "../otlp.js";
import { memoryMiB } from "../processes.js";
import { startOurs } from "../targets/ours.js";
import { makeBatches, timesEndingNow } from "../workload.js";

const BATCH = 512;
const POOL = 200 * BATCH;

/** The collector's memory at full load for ten minutes, then for one with ten times as many requests in flight. */
export async function measureSoak({ directory }) {
  const pool = Array.from(makeBatches({ count: POOL, timeOf: timesEndingNow(POOL) }), toRenewable);
  let serial = 0;
  function* requestsFor(seconds) {
    for (const end = Date.now() + seconds * 1000; Date.now() < end; serial++)
      yield pool[serial % pool.length](serial, Date.now());
  }

  return withFresh(join(directory, "soak"), startOurs, async (ours) => {
    const { pid } = ours.processes[0];
    const minute = async (requestsInFlight) => {
      const [first, startedAt] = [serial, performance.now()];
      let peakMiB = 0;
      let refusals = 0;
      await inFlight(requestsInFlight, requestsFor(60), async (request) => {
        const refused = await ours.send(request);
        refusals += refused;
        peakMiB = Math.max(peakMiB, memoryMiB(pid, "VmRSS"));
      });
      const result = {
        eventsPerSecond: ((serial - first) * BATCH * 1000) / (performance.now() - startedAt),
        peakMiB,
        refusals,
      };
      console.error(`  ${JSON.stringify(result)}`);
      return result;
    };
    const minutes = [];
    while (minutes.length < 10) minutes.push(await minute(ours.requestsInFlight));
    const overload = await minute(10 * ours.requestsInFlight);
    if ((await ours.count()) !== serial * BATCH) throw new Error("Not every acknowledged event is stored once");
    return { events: serial * BATCH, minutes, overload };
  });
}

/** "Flat" is taken as within a fifth. */
export function judgeSoak({ minutes, overload }) {
  const peakOf = (some) => Math.max(...some.map(({ peakMiB }) => peakMiB));
  return [
    { measure: "Peak memory over ten minutes at full load", unit: "MiB", ours: peakOf(minutes), atMost: 1024 },
    {
      measure: "Memory in the last five minutes, against the first five",
      unit: "MiB",
      ours: peakOf(minutes.slice(5)),
      peer: peakOf(minutes.slice(0, 5)),
      atMost: 1.2,
    },
    {
      measure: "Memory under tenfold overload, against full load",
      unit: "MiB",
      ours: overload.peakMiB,
      peer: peakOf(minutes),
      atMost: 1.2,
    },
  ];
}
