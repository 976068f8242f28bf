import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, UnavailableError } from "../errors.js";
import type { Engine } from "../store/engine.js";
import { readCursor } from "../store/output-cursors.js";
import { Delivery, type DeliveryNeeds } from "./delivery.js";
import { pause } from "./follow/follow.js";
import type { Position } from "./follow/position.js";
import { type CursorState, Lease, LeaseLostError } from "./lease.js";
import type { Output } from "./output.js";
import { type OutputStatus, startingAt, toStatus } from "./status.js";

export interface RunnerNeeds extends DeliveryNeeds {
  engine: Engine;
  chainId: string;
  leaseMillis: number;
}

/** How often a cursor that has moved is saved, and so how much a crash can repeat. */
const TICK_MILLIS = 1000;

const CANNOT_SAVE = "Cannot save the output's cursor";

/** Runs an output while this collector holds its lease, and stands by while another does. */
export class Runner {
  private readonly lease: Lease;
  private readonly tickMillis: number;
  private delivery: Delivery | undefined;
  private lastComplaint = "";

  constructor(
    private readonly needs: RunnerNeeds,
    readonly output: Output,
  ) {
    this.lease = new Lease(needs.engine, output.name, needs.chainId, needs.leaseMillis);
    this.tickMillis = Math.min(TICK_MILLIS, needs.leaseMillis / 6);
  }

  /** Undefined while this collector stands by. */
  get ownStatus(): OutputStatus | undefined {
    const { chainId, heads } = this.needs;
    return this.delivery && toStatus(this.output, this.delivery.progress, chainId, heads.known);
  }

  async status(heads: Position): Promise<OutputStatus> {
    if (this.ownStatus) return this.ownStatus;
    const saved = await readCursor(this.needs.engine, this.output.name);
    const progress = saved ? JSON.parse(saved.progress) : startingAt(heads);
    return toStatus(this.output, progress, saved?.isLeased ? saved.holder : null, heads);
  }

  /** Takes the output up unless another collector runs it. Either way it has a cursor afterwards. */
  async start(patienceMillis: number): Promise<void> {
    const deadline = performance.now() + patienceMillis;
    for (;;) {
      try {
        return await this.claim();
      } catch (error) {
        if (!(error instanceof UnavailableError) || performance.now() > deadline) throw error;
        await sleep(this.tickMillis);
      }
    }
  }

  /** Never fails. Once the signal is aborted it saves the cursor and gives the lease up. */
  async run(signal: AbortSignal): Promise<void> {
    for (;;) {
      if (this.delivery) await this.hold(this.delivery, signal);
      this.delivery = undefined;
      await pause(this.tickMillis, signal);
      if (signal.aborted) return;
      await this.claim().catch((error: unknown) => this.complain("Cannot read the output's cursor", error));
    }
  }

  private async claim(): Promise<void> {
    const state = await this.lease.claim(() => this.firstState());
    if (!state) return;
    this.delivery = new Delivery(this.needs, this.output, this.lease, state);
    if (this.needs.engine.shared) this.needs.log.info("This collector runs the output");
  }

  private async hold(delivery: Delivery, signal: AbortSignal): Promise<void> {
    const term = new AbortController();
    const end = (): void => term.abort();
    signal.addEventListener("abort", end);
    if (signal.aborted) end();
    const outcomes = await Promise.allSettled(
      [delivery.run(term.signal), this.keepSaved(delivery, term.signal)].map((work) => work.finally(end)),
    );
    signal.removeEventListener("abort", end);

    if (outcomes.some(({ status }) => status === "rejected")) {
      this.needs.log.warn("Another collector has taken the output over");
      return;
    }
    await delivery.save({ release: true }).catch((error: unknown) => this.complain(CANNOT_SAVE, error));
  }

  private async keepSaved(delivery: Delivery, signal: AbortSignal): Promise<void> {
    for (;;) {
      await pause(this.tickMillis, signal);
      if (signal.aborted) return;
      if (!delivery.isUnsaved && !this.lease.needsRenewal) continue;
      try {
        await delivery.save();
        this.lastComplaint = "";
      } catch (error) {
        if (error instanceof LeaseLostError) throw error;
        this.complain(CANNOT_SAVE, error);
      }
    }
  }

  private async firstState(): Promise<CursorState> {
    const position = this.output.startAt === "end" ? await this.needs.heads.read() : {};
    return { progress: JSON.stringify(startingAt(position)), memory: "" };
  }

  private complain(complaint: string, error: unknown): void {
    if (complaint !== this.lastComplaint) this.needs.log.warn({ error: messageOf(error) }, complaint);
    this.lastComplaint = complaint;
  }
}
