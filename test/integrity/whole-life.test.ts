import { expect, it } from "vitest";
import { runCli, startCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { withRetention } from "./trail.js";

it("verifies after a crash, an expiry and an erasure, and then names the commit of one altered row", async () => {
  const config = withRetention({ ttl: "10y", ttl_rules: [{ action: "page.*", ttl: "2s" }] });
  const first = await startCollector({ config });
  const batch = (round) =>
    ["alice", "bob"].flatMap((name) =>
      ["page.view", "invoice.pay"].map((action) => ({
        id: `${round}-${action}-${name[0]}`,
        time: "2026-01-01T00:00:00Z",
        action,
        actor: { id: `u_${name}`, email: `${name}@example.com` },
      })),
    );
  for (const round of [1, 2, 3]) await first.record(batch(round));
  const inFlight = first.record(batch(4)).catch(() => {});
  await first.kill();
  await inFlight;

  const collector = await first.startAgain();
  await collector.record(batch(4));
  await expect.poll(async () => (await collector.stats({ action: "page.*" })).total).toBe(0);
  expect((await collector.cli(["erase", "--actor", "u_alice"])).stdout).toContain("from 4 events in 4 commits");
  const clean = await collector.cli(["verify"]);
  expect(clean.stdout).toMatch(/^Verified .* Expired as sealed: 8 events. Amended by erasure or retention: 4 commits/);
  expect(clean.code).toBe(0);

  const { commit } = (await collector.request("/api/v1/events/2-invoice.pay-b")).body;
  await collector.stop();
  await queryStopped(
    collector.data,
    "ALTER TABLE audit.records UPDATE outcome = 'failure' WHERE id = '2-invoice.pay-b'",
  );
  const altered = await runCli(["verify", "--data", collector.data]);
  expect(altered.stdout).toMatch(new RegExp(`^events_altered  Commit ${commit.sequence} of chain ${commit.chain}, `));
  expect(altered.stdout).toContain("Not verified: 1 finding");
  expect(altered.code).toBe(1);
});
