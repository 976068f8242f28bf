import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeAhead, withFresh } from "../feed.js";
import { median, percentile } from "../load.js";
import { startOurs } from "../targets/ours.js";

const PER_SECOND = 1000;
const WARM_UP = 2000;

/** One event a request, on a fixed schedule: a slow answer does not put off the next request. */
export async function measureLatency({ directory, quick }) {
  const [seconds, rounds] = quick ? [2, 1] : [20, 3];
  const count = WARM_UP + seconds * PER_SECOND;
  const runs = [];
  for (let round = 0; round < rounds; round++) {
    const waits = await withFresh(join(directory, "latency"), startOurs, async (ours) => {
      const now = Date.now();
      const all = await onSchedule(encodeAhead(ours, { count, size: 1, timeOf: (index) => now + index }), ours.send);
      if ((await ours.count()) !== count) throw new Error("Not every acknowledged event is stored");
      return all.slice(WARM_UP);
    });
    runs.push({ p50: median(waits), p99: percentile(waits, 0.99) });
  }
  return { p50Millis: median(runs.map(({ p50 }) => p50)), p99Millis: median(runs.map(({ p99 }) => p99)), runs };
}

export function judgeLatency({ p99Millis }) {
  return [{ measure: "Durable acknowledgement at 1,000 requests/s, p99", unit: "ms", ours: p99Millis, atMost: 50 }];
}

async function onSchedule(requests, send) {
  const startedAt = performance.now();
  const waits = [];
  for (const [index, request] of requests.entries()) {
    const due = startedAt + (index * 1000) / PER_SECOND;
    while (performance.now() < due) await sleep(1);
    waits.push(send(request).then(() => performance.now() - due));
  }
  return Promise.all(waits);
}
