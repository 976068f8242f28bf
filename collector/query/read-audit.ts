import type { AuditEvent, JsonObject } from "../../sdk/src/event.js";
import type { Caller } from "../auth/principal.js";
import type { SelfAudit } from "../pipeline/self-audit.js";

const WINDOW_MILLIS = 5 * 60_000;
const MAX_QUERIES = 50;
const MAX_QUERY_LENGTH = 2000;
const MAX_ADDRESSES = 20;

export interface Read {
  action: "audit.search" | "audit.sql" | "audit.stream";
  caller: Caller;
  /** The SQL, or the path with its parameters. */
  query: string;
  failed?: boolean;
}

/**
 * Records who read the trail. A token's first read is an event at once, and those that follow are one event for each
 * five minutes. So a dashboard cannot flood the trail, not even one that asks again whenever an event arrives.
 */
export class ReadAudit {
  private readonly windows = new Map<string, { tally: Tally; timer: NodeJS.Timeout }>();

  constructor(private readonly selfAudit: Pick<SelfAudit, "record" | "tryRecord">) {}

  /** Call it once the read is answered, so that no search finds its own record. */
  note(read: Read): void {
    const key = `${read.action} ${read.caller.actor?.id}`;
    const open = this.windows.get(key);
    if (open) {
      open.tally.add(read);
      return;
    }
    this.openWindow(key);
    void this.record(new Tally().add(read));
  }

  /** Every export is an event. Await it before the first byte, so that nothing leaves unrecorded. */
  recordExport(caller: Caller, details: JsonObject): Promise<void> {
    return this.selfAudit.record({ action: "audit.export", ...caller, details });
  }

  /** Records what is still being counted. */
  async close(): Promise<void> {
    const windows = [...this.windows.values()];
    this.windows.clear();
    for (const { timer } of windows) clearTimeout(timer);
    await Promise.all(windows.map(({ tally }) => this.record(tally)));
  }

  private openWindow(key: string): void {
    const tally = new Tally();
    const endWindow = (): void => {
      if (tally.count === 0) this.windows.delete(key);
      else this.openWindow(key);
      void this.record(tally);
    };
    this.windows.set(key, { tally, timer: setTimeout(endWindow, WINDOW_MILLIS).unref() });
  }

  private async record(tally: Tally): Promise<void> {
    const event = tally.toEvent();
    if (event) await this.selfAudit.tryRecord(event);
  }
}

/** One token's reads of one kind, in bounded memory. */
class Tally {
  count = 0;
  private failed = 0;
  private first: (Read & { time: string }) | undefined;
  private readonly queries = new Map<string, number>();
  private readonly addresses = new Set<string>();

  add(read: Read): this {
    this.first ??= { ...read, time: new Date().toISOString() };
    this.count++;
    if (read.failed) this.failed++;
    const query = read.query.slice(0, MAX_QUERY_LENGTH);
    const seen = this.queries.get(query) ?? 0;
    if (seen > 0 || this.queries.size < MAX_QUERIES) this.queries.set(query, seen + 1);
    const address = read.caller.client?.ip;
    if (address && this.addresses.size < MAX_ADDRESSES) this.addresses.add(address);
    return this;
  }

  toEvent(): AuditEvent | undefined {
    const { first, count, failed } = this;
    if (!first) return undefined;
    return {
      action: first.action,
      outcome: failed === count ? "failure" : "success",
      ...first.caller,
      summary: count === 1 ? undefined : `Read the trail ${count} times`,
      details: {
        count,
        failed,
        since: first.time,
        queries: [...this.queries].map(([query, times]) => ({ query, count: times })),
        addresses: [...this.addresses].map((ip) => ({ ip })),
      },
    };
  }
}
