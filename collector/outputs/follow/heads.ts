import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import type { Services } from "../../services.js";
import { toColumnTime } from "../../store/column-time.js";
import { bindTime, type Sql, sql } from "../../store/sql.js";
import { isBefore, type Mark, type Position } from "./position.js";

const POLL_MILLIS = 500;
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

/**
 * A seal bears its own collector's time, so one from a slow clock lands among older ones. Most looks go back a little
 * and a few go back far: such a commit is found late, and never missed.
 */
const DEPTHS = [
  { everyMillis: HOUR, backMillis: Number.POSITIVE_INFINITY },
  { everyMillis: MINUTE, backMillis: 24 * HOUR },
  { everyMillis: 0, backMillis: MINUTE },
];

/** Where each chain ends. It asks ClickHouse nothing while nobody follows. */
export class Heads {
  private readonly found: Position = {};
  private readonly lookedAt = DEPTHS.map(() => 0);
  private readonly inTurn = pLimit(1);
  private readonly news = new EventEmitter().setMaxListeners(0);
  private watchers = 0;
  private isPolling = false;
  private failure: unknown;

  constructor(private readonly needs: Pick<Services, "engine" | "chain" | "committer">) {
    needs.committer.on("commit", () => this.news.emit("moved"));
  }

  /** As last seen. This collector's own chain is always up to date. */
  get known(): Position {
    const { id, head } = this.needs.chain;
    if (head) this.note(id, { sequence: head.sequence, time: head.time });
    return { ...this.found };
  }

  /** Throws where the last poll failed, so that nobody takes old heads for the end of the trail. */
  assertCurrent(): void {
    if (this.failure) throw this.failure;
  }

  /** Includes every commit that was answered before the call. */
  async read(): Promise<Position> {
    await this.inTurn(() => this.look());
    return this.known;
  }

  /** Where each chain ended at a time. */
  async before(time: string): Promise<Position> {
    return Object.fromEntries(await this.select(sql`time < ${bindTime(time)}`));
  }

  /** Keeps `known` current until the signal is aborted. */
  watch(signal: AbortSignal): void {
    if (signal.aborted || !this.needs.engine.shared) return;
    this.watchers++;
    signal.addEventListener("abort", () => this.watchers--, { once: true });
    if (!this.isPolling) void this.poll();
  }

  /** Resolves when a chain grows, when the time is up, or when the signal is aborted. */
  async moved(signal: AbortSignal, patienceMillis: number): Promise<void> {
    if (signal.aborted) return;
    const over = new AbortController();
    const end = (): void => over.abort();
    const timer = setTimeout(end, patienceMillis);
    signal.addEventListener("abort", end);
    await once(this.news, "moved", { signal: over.signal }).catch(() => {});
    signal.removeEventListener("abort", end);
    clearTimeout(timer);
  }

  private async poll(): Promise<void> {
    this.isPolling = true;
    while (this.watchers > 0) {
      await this.read().catch((error: unknown) => {
        this.failure = error;
      });
      await sleep(POLL_MILLIS, undefined, { ref: false });
    }
    this.isPolling = false;
  }

  private async look(): Promise<void> {
    // Nobody else writes to an embedded store.
    if (!this.needs.engine.shared && this.lookedAt[0]) return;
    const now = Date.now();
    const isDue = ({ everyMillis }: (typeof DEPTHS)[number], index: number): boolean =>
      Math.abs(now - (this.lookedAt[index] ?? 0)) >= everyMillis;
    const depth = DEPTHS.findIndex(isDue);
    const since = Math.max(0, Math.min(now, this.lookedAt[depth] ?? 0) - (DEPTHS[depth]?.backMillis ?? 0));

    const heads = await this.select(sql`time >= ${bindTime(toColumnTime(since, 9))}`);
    this.lookedAt.fill(now, depth);
    this.failure = undefined;
    if (heads.filter(([chain, head]) => this.note(chain, head)).length > 0) this.news.emit("moved");
  }

  private note(chain: string, head: Mark): boolean {
    const last = this.found[chain];
    if (last && !isBefore(last, head)) return false;
    this.found[chain] = head;
    return true;
  }

  private async select(condition: Sql): Promise<[string, Mark][]> {
    const rows = await this.needs.engine.rows<{ chain: string; last: number; latest: string }>(sql`
      SELECT chain, max(sequence) AS last, max(time) AS latest FROM records
      WHERE kind = 'seal' AND ${condition} GROUP BY chain`);
    return rows.map(({ chain, last, latest }) => [chain, { sequence: last, time: latest }]);
  }
}
