import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect } from "vitest";
import { BIN, scratchDirectory, spawnNode, type TestCollector } from "../support/collector.js";
import { Application } from "./applications.js";
import { draw } from "./form.js";
import { settle } from "./ledger.js";
import { startRestartable, withHooks } from "./restartable.js";

/** Two replicas of each of two services. All four share one spool directory. */
const SERVICES = ["shop", "shop", "billing", "billing"];

interface Round {
  collector: TestCollector;
  applications: Application[];
  victim: Application;
  /** Seeded, from 0 to 1. */
  chance: number;
  /** Lets every application record its share of the round. */
  release(): void;
  /** Resolves at a seeded point among the victim's share. */
  midway(): Promise<void>;
}

/** Each kills once, and says who must be started again. Three are aimed at windows that chance seldom hits. */
const KILLS = {
  async "an application"({ victim, release, midway }: Round) {
    release();
    await midway();
    await victim.kill();
    return { dead: [victim] };
  },

  async "an application that has just recorded"({ victim, release }: Round) {
    victim.order({ dieAtRecord: victim.allowed + 1 });
    release();
    await victim.death();
    return { dead: [victim] };
  },

  async "an application as its answer arrives"({ victim, release }: Round) {
    victim.order({ dieAtAnswer: true });
    release();
    await victim.death();
    return { dead: [victim] };
  },

  async "the collector"({ collector, release, midway, chance }: Round) {
    release();
    await midway();
    await sleep(chance * 200);
    await collector.kill();
    return { isCollectorDead: true };
  },

  async "the collector between a commit and its answer"({ collector, release }: Round) {
    process.kill(collector.pid, "SIGUSR2");
    await expect.poll(() => collector.output.stdout).toContain("armed");
    release();
    await expect.poll(() => isAlive(collector.pid), { timeout: 600_000 }).toBe(false);
    return { isCollectorDead: true };
  },

  async "the collector, and again as it starts"({ collector, release, midway, chance }: Round) {
    release();
    await midway();
    await collector.kill();
    const { port } = new URL(collector.url);
    const starting = spawnNode([BIN, "start", "--data", collector.data, "--port", port, "--grpc-port", "0"]);
    await sleep(300 + chance * 1200);
    starting.child.kill("SIGKILL");
    expect(await starting.exited, starting.output.stderr).toBe(null);
    return { isCollectorDead: true };
  },

  async everything({ collector, applications, release, midway }: Round) {
    release();
    await midway();
    await Promise.all([collector, ...applications].map((process) => process.kill()));
    return { isCollectorDead: true, dead: applications };
  },
};

export type Kill = keyof typeof KILLS;

/** Every kind in turn, shuffled anew each time round. */
export function chooseKills(count: number): Kill[] {
  const kinds = Object.keys(KILLS) as Kill[];
  return draw(fc.shuffledSubarray(kinds, { minLength: kinds.length }), count)
    .flat()
    .slice(0, count);
}

/** Has four applications record so many events, spread over the kills, and gives the ledger. */
export async function recordThroughKills({ events, kills, collectorHooks = [], applicationHooks = [] }) {
  let collector = await startRestartable({ env: withHooks("die-after-commit", ...collectorHooks) });
  const token = await collector.createToken({ role: "ingest" });
  const spool = { directory: scratchDirectory() };
  const applications = SERVICES.map(
    (service, index) =>
      new Application({
        logger: { service, url: collector.url, token, spool },
        isImpatient: index % 2 === 0,
        env: withHooks(...applicationHooks),
      }),
  );
  const share = Math.ceil(events / kills.length / applications.length);
  const dice = draw(fc.tuple(fc.nat(applications.length - 1), fc.nat(999)), kills.length);

  for (const [round, kill] of (kills as Kill[]).entries()) {
    const victim = applications[dice[round][0]];
    const chance = dice[round][1] / 1000;
    const outcome: { dead?: Application[]; isCollectorDead?: boolean } = await KILLS[kill]({
      collector,
      applications,
      victim,
      chance,
      release() {
        for (const application of applications) application.allow(share);
      },
      midway: () => victim.reach(victim.allowed - share * chance),
    });
    for (const application of outcome.dead ?? []) application.start();
    if (outcome.isCollectorDead) collector = await collector.startAgain();
  }

  await Promise.all(applications.map((application) => application.finish()));
  return settle(collector, applications);
}

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
