import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeAhead, withFresh } from "../feed.js";
import { median, percentile } from "../load.js";
import { startOurs } from "../targets/ours.js";

const PER_SECOND = 1000;
const WARM_UP = 2000;

/** Events to a request: as from a few SDKs that batch, and as from very many senders. */
const SIZES = [10, 1];

/** Requests on a fixed schedule: a slow answer does not put off the next request. */
export async function measureLatency({ directory, quick }) {
  const [seconds, rounds] = quick ? [1, 1] : [12, 3];
  const count = WARM_UP + seconds * PER_SECOND;
  const figures = [];
  for (const size of quick ? SIZES.slice(0, 1) : SIZES) {
    const runs = [];
    while (runs.length < rounds) {
      const waits = await withFresh(join(directory, "latency"), startOurs, (ours) => timeRun(ours, count, size));
      runs.push({ p50: median(waits), p99: percentile(waits, 0.99) });
    }
    figures.push({ size, p50: median(runs.map(({ p50 }) => p50)), p99: median(runs.map(({ p99 }) => p99)), runs });
  }
  return { figures };
}

export function judgeLatency({ figures }) {
  return figures.map(({ size, p99 }) => ({
    measure: `Durable acknowledgement at 1,000 events/s in requests of ${size}, p99`,
    unit: "ms",
    ours: p99,
    atMost: 50,
  }));
}

async function timeRun(ours, count, size) {
  const now = Date.now();
  const requests = encodeAhead(ours, { count, size, timeOf: (index) => now + index });
  const waits = await onSchedule(requests, (size * 1000) / PER_SECOND, ours.send);
  if ((await ours.count()) !== count) throw new Error("Not every acknowledged event is stored");
  return waits.slice(WARM_UP / size);
}

async function onSchedule(requests, everyMillis, send) {
  const startedAt = performance.now();
  const waits = [];
  for (const [index, request] of requests.entries()) {
    const due = startedAt + index * everyMillis;
    while (performance.now() < due) await sleep(1);
    waits.push(send(request).then(() => performance.now() - due));
  }
  return Promise.all(waits);
}
