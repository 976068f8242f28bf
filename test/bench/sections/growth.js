import { cpSync } from "node:fs";
import { join } from "node:path";
import { encodeAhead, feed, withFresh } from "../feed.js";
import { planStores } from "../large-stores.js";
import { median } from "../load.js";
import { startOurs } from "../targets/ours.js";
import { createRandom, SPACING_MILLIS } from "../workload.js";

const COUNT = 204_800;
const ROUNDS = 3;

/** Ingest into copies of a store of one million and of ten million: of new events, and of old ones in no order. */
export async function measureGrowth({ directory }) {
  const plan = planStores(directory, 500_000);
  const stores = {
    small: [await plan.fill("million", "ours", 2), 1e6],
    large: [await plan.fill("ours", "ours", 20), 10e6],
  };
  const rates = { small: { inOrder: [], shuffled: [] }, large: { inOrder: [], shuffled: [] } };
  for (let round = 0; round < ROUNDS; round++) {
    for (const [size, [folder, stored]] of Object.entries(stores)) {
      const startCopy = (copy) => {
        cpSync(folder, copy, { recursive: true, verbatimSymlinks: true });
        return startOurs(copy);
      };
      await withFresh(join(directory, "growth"), startCopy, async (ours) => {
        const [random, now] = [createRandom(round), Date.now()];
        const orders = {
          inOrder: { first: 1e9, timeOf: (index) => now + index - 1e9 },
          shuffled: { first: 2e9, timeOf: () => plan.timeOf(0) + Math.floor(random() * stored * SPACING_MILLIS) },
        };
        for (const [order, events] of Object.entries(orders)) {
          const requests = encodeAhead(ours, { count: COUNT, ...events });
          await ours.idle();
          rates[size][order].push((await feed(ours, requests, COUNT)).eventsPerSecond);
        }
      });
    }
  }
  return rates;
}

export function judgeGrowth({ small, large }) {
  return Object.entries({ inOrder: "new events", shuffled: "old, shuffled times" }).map(([order, name]) => ({
    measure: `Ingest at 10 million stored against 1 million, ${name}`,
    unit: "events/s",
    ours: median(large[order]),
    peer: median(small[order]),
    atLeast: 0.85,
  }));
}
