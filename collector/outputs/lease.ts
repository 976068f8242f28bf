import { randomBytes } from "node:crypto";
import pLimit from "p-limit";
import type { Engine } from "../store/engine.js";
import { type CursorRow, insertCursor, readCursor, readCursorState } from "../store/output-cursors.js";

export type CursorState = Pick<CursorRow, "progress" | "memory">;

/** Another collector has taken the output over. */
export class LeaseLostError extends Error {
  override name = "LeaseLostError";
}

/** One collector's right to run an output and to move its cursor. Each save renews it. */
export class Lease {
  private readonly run = randomBytes(8).toString("hex");
  private readonly inTurn = pLimit(1);
  private term = 0;
  private step = 0;
  private renewedAt = 0;

  constructor(
    private readonly engine: Engine,
    private readonly name: string,
    private readonly holder: string,
    private readonly millis: number,
  ) {}

  get needsRenewal(): boolean {
    return this.engine.shared && this.age > this.millis / 3;
  }

  /** Whether another collector may have claimed it by now. */
  get mayHaveLapsed(): boolean {
    return this.engine.shared && this.age > this.millis;
  }

  /** Gives the state to go on from, or undefined where another collector runs the output. */
  async claim(firstState: () => Promise<CursorState>): Promise<CursorState | undefined> {
    const { engine, name } = this;
    const current = await readCursor(engine, name);
    // A data directory has one process at a time, so at a start this chain's lease is that of a dead one.
    const isOwn = current?.run === this.run || (current?.holder === this.holder && this.term === 0);
    if (engine.shared && current?.isLeased && !isOwn) return undefined;

    const state = (await readCursorState(engine, name)) ?? (await firstState());
    // Above this collector's last attempt too: ClickHouse may remember the token of a row that was since deleted.
    const term = Math.max(current?.term ?? 0, this.term) + 1;
    const isHeld = await this.inTurn(() => this.write(term, 0, state, this.millis));
    return isHeld ? state : undefined;
  }

  /** `state` is asked when the save has its turn. Throws `LeaseLostError` where the lease is another's. */
  async save(state: () => CursorState, { release = false } = {}): Promise<void> {
    const isHeld = await this.inTurn(() => this.write(this.term, ++this.step, state(), release ? 0 : this.millis));
    if (!isHeld && !release) throw new LeaseLostError("Another collector has taken the output over");
  }

  /** By the wall clock, since the monotonic one stands still while a machine sleeps. */
  private get age(): number {
    return Math.abs(Date.now() - this.renewedAt);
  }

  private async write(term: number, step: number, state: CursorState, leaseMillis: number): Promise<boolean> {
    const { engine, name, holder, run } = this;
    const startedAt = Date.now();
    await insertCursor(engine, { name, term, step, holder, run, lease_millis: leaseMillis, ...state });
    this.term = term;
    if (engine.shared || step === 0) {
      const current = await readCursor(engine, name);
      if (current?.run !== run || current.term !== term) return false;
    }
    this.renewedAt = startedAt;
    return true;
  }
}
