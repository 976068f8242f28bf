import { expect, test } from "vitest";
import { startCollector } from "../support/collector.js";
import { canWatchMemory, capMemory } from "./capped.js";

const CAP_MIB = 1024;
const LARGE_EVENTS = 250;

test.skipIf(!canWatchMemory)(
  "small events that share ids with many large ones are judged in bounded memory",
  async () => {
    const first = await startCollector();
    const summary = "text ".repeat(200_000);
    const timeOf = (number: number) => new Date(Date.UTC(2026, 0, 1, 0, number)).toISOString();
    const small = Array.from({ length: LARGE_EVENTS }, (_, number) => ({ id: "1", time: timeOf(number), action: "a" }));
    for (let start = 0; start < LARGE_EVENTS; start += 10) {
      const body = small.slice(start, start + 10).map((event) => ({ ...event, summary }));
      expect((await first.request("/api/v1/events", { body, headers: { prefer: "return=minimal" } })).status).toBe(201);
    }
    await first.stop();

    const collector = await first.startAgain();
    const peak = capMemory(collector.pid, CAP_MIB);
    const statusOf = async (body) => (await collector.request("/api/v1/events", { body })).status;
    expect(await statusOf({ id: "1", action: "a", tenant: "another" })).toBe(201);
    expect(await statusOf({ id: "1", action: "a" })).toBe(409);
    expect(await statusOf(small)).toBe(409);
    expect(await statusOf({ ...small[7], summary })).toBe(201);
    expect((await collector.stats({ action: "a" })).total).toBe(LARGE_EVENTS + 1);
    expect(peak()).toBeLessThan(CAP_MIB);
  },
);
