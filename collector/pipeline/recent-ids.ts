import type { Connection } from "../store/engine.js";
import { readNewestIds } from "../store/lookup.js";
import type { Entry } from "./entry.js";
import { ID_FILTER_CAPACITY, IdFilter } from "./id-filter.js";

/** Sorts after every time. */
const NOTHING = "9";

/**
 * The ids of the newest stored events, in memory, for a collector that is the database's only writer. It proves most
 * events new without a query. It fills in the background, newest first, and starts over when it is full.
 */
export class RecentIds {
  private filter: IdFilter | undefined;
  /** Every stored event later than this is in the filter. Empty once all are. */
  private coversAfter = NOTHING;
  private loading: Promise<void> = Promise.resolve();

  constructor(
    private readonly connection: Connection,
    private readonly capacity = ID_FILTER_CAPACITY,
  ) {}

  /** Notes the ids of a commit, and gives the entries that may be repeats. Call it while no insert is in flight. */
  findSuspects(entries: readonly Entry[]): Entry[] {
    const filter = this.filter && this.filter.size < this.capacity ? this.filter : this.startOver();
    const { coversAfter } = this;
    return entries.filter(({ content, time, isNew }) => {
      const mayBeKnown = filter.add(content.id);
      const isCovered = coversAfter === "" || (time !== undefined && time > coversAfter);
      return !isNew && (mayBeKnown || !isCovered);
    });
  }

  /** Resolves when the filter holds all that it is going to load. */
  loaded(): Promise<void> {
    return this.loading;
  }

  private startOver(): IdFilter {
    const filter = new IdFilter();
    this.filter = filter;
    this.coversAfter = NOTHING;
    // Where loading fails, what it did not reach is looked up in the table, which is slower and just as right.
    this.loading = this.load(filter).catch(() => {});
    return filter;
  }

  private async load(filter: IdFilter): Promise<void> {
    const limit = this.capacity / 2;
    let count = 0;
    for await (const { ids, oldest } of readNewestIds(this.connection, limit)) {
      if (this.filter !== filter) return;
      for (const id of ids) filter.add(id);
      count += ids.length;
      this.coversAfter = oldest;
    }
    if (count < limit && this.filter === filter) this.coversAfter = "";
  }
}
