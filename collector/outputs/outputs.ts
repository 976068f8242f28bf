import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { OUTPUT_TYPES, outputsOf } from "../config/outputs.js";
import type { Services } from "../services.js";
import type { OutputNeeds } from "./create.js";
import { createCounters, observeOutputs } from "./metrics.js";
import { Runner } from "./runner.js";
import type { OutputStatus } from "./status.js";

type Needs = OutputNeeds & Pick<Services, "engine" | "heads" | "chain" | "metrics">;

/** How long a stop waits for working outputs to catch up, and then for their cursors to be saved. */
const STOP_GRACE_MILLIS = 3000;
const STOP_POLL_MILLIS = 20;

/** The configured outputs. Where there are none, it loads nothing and asks nothing. */
export class Outputs {
  private readonly stopping = new AbortController();
  private runners: Runner[] = [];
  private running: Promise<unknown> | undefined;

  constructor(private readonly needs: Needs) {}

  /** Once it resolves each output has a cursor, so it misses nothing that is stored afterwards. */
  async start(): Promise<void> {
    const { config, engine, heads, chain, metrics, log } = this.needs;
    if (OUTPUT_TYPES.every((type) => outputsOf(config.exporters, type).length === 0)) return;
    const { createOutputs } = await import("./create.js");
    const outputs = createOutputs(this.needs);

    const names = outputs.map(({ name }) => name);
    const counters = createCounters(metrics.meter, names);
    const common = { engine, heads, counters, chainId: chain.id, leaseMillis: config.extensions.outputs.lease };
    this.runners = outputs.map((output) => new Runner({ ...common, log: log.child({ output: output.name }) }, output));
    observeOutputs(metrics.meter, () => this.runners.map(({ output, ownStatus }) => [output.name, ownStatus]));

    const { signal } = this.stopping;
    setMaxListeners(0, signal);
    await heads.read();
    for (const runner of this.runners) await runner.start(config.exporters.clickhouse.startup_timeout);
    heads.watch(signal);
    this.running = Promise.all(this.runners.map((runner) => runner.run(signal)));
  }

  async statuses(): Promise<OutputStatus[]> {
    if (this.runners.length === 0) return [];
    const heads = await this.needs.heads.read();
    return Promise.all(this.runners.map((runner) => runner.status(heads)));
  }

  /** Call it after the last commit. */
  async stop(): Promise<void> {
    const deadline = performance.now() + STOP_GRACE_MILLIS;
    const isBusy = (): boolean => this.runners.some(({ ownStatus }) => ownStatus?.state === "delivering");
    while (this.running && isBusy() && performance.now() < deadline) await sleep(STOP_POLL_MILLIS);
    this.stopping.abort();
    await Promise.race([this.running, sleep(STOP_GRACE_MILLIS, undefined, { ref: false })]);
    await Promise.all(this.runners.map(({ output }) => output.sink.close?.()));
  }
}
