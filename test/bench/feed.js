import { mkdirSync, rmSync } from "node:fs";
import { inFlight } from "./load.js";
import { cpuSeconds, memoryMiB, waitFor } from "./processes.js";
import { makeBatches } from "./workload.js";

/** Starts a target on an empty folder, lets `work` use it, and removes both. */
export async function withFresh(directory, start, work) {
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  try {
    return await using(start(directory), work);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

export async function using(starting, work) {
  const target = await starting;
  try {
    return await work(target);
  } finally {
    await target.stop();
  }
}

export function encodeAhead(target, events) {
  return Array.from(makeBatches({ size: target.batchSize, ...events }), target.encode);
}

/** Sends requests as fast as the target takes them. The clock stops when its table holds `count` more rows. */
export async function feed(target, requests, count) {
  const expected = (await target.count()) + count;
  const cpuBefore = target.processes.map(({ pid }) => cpuSeconds(pid));
  const startedAt = performance.now();
  await inFlight(target.requestsInFlight, requests, target.send);

  let endedAt;
  const stored = await waitFor("the rows", async () => {
    endedAt = performance.now();
    const rows = await target.count();
    return rows >= expected && rows;
  });
  if (stored !== expected) throw new Error(`The table holds ${stored} rows, not ${expected}`);

  const seconds = (endedAt - startedAt) / 1000;
  const processes = target.processes.map(({ name, pid, holdsWorkload }, index) => ({
    name,
    cpuMicrosPerEvent: ((cpuSeconds(pid) - cpuBefore[index]) / count) * 1e6,
    peakMiB: holdsWorkload ? undefined : memoryMiB(pid),
  }));
  return { seconds, eventsPerSecond: count / seconds, processes };
}
