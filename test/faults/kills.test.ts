import { describe, expect, test } from "vitest";
import { IS_FULL, SEED } from "./form.js";
import { chooseKills, recordThroughKills } from "./kills.js";
import { BALANCED } from "./ledger.js";

const { events, kills, timeout } = IS_FULL
  ? { events: 1_000_000, kills: 100, timeout: 3_600_000 }
  : { events: 42_000, kills: 14, timeout: 600_000 };

test(`every event is stored once though the collector and the applications are killed (${events} events, ${kills} kills, seed ${SEED})`, {
  timeout,
}, async () => {
  const ledger = await recordThroughKills({ events, kills: chooseKills(kills) });
  expect(ledger).toMatchObject({ recorded: events, lost: 0, balance: BALANCED });
});

describe("the ledger does not balance", () => {
  test("without deduplication", async () => {
    const { balance } = await recordThroughKills({
      events: 800,
      kills: ["an application as its answer arrives"],
      collectorHooks: ["no-deduplication"],
    });
    expect(balance.twice).toBeGreaterThan(0);
    expect(balance.missing).toBe(0);
  });

  test("without the spool", async () => {
    const { balance } = await recordThroughKills({
      events: 800,
      kills: ["an application that has just recorded"],
      applicationHooks: ["no-spool"],
    });
    expect(balance.missing).toBeGreaterThan(0);
    expect(balance.twice).toBe(0);
  });
});
