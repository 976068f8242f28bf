import type { AuditEvent } from "../../sdk/src/event.js";
import type { SelfAudit } from "../pipeline/self-audit.js";

const WINDOW_MILLIS = 60_000;
const EVENTS_PER_WINDOW = 10;
const MAX_ADDRESSES = 20;

interface RefusedCall {
  reason: string;
  /** A SHA-256 prefix of what was presented. */
  fingerprint?: string;
  /** Where the token is one of ours. */
  tokenId?: string;
  client: AuditEvent["client"];
}

/** Records refused calls as `auth.reject`: the first few of each minute one by one, and the rest as one summary. */
export class Refusals {
  private recorded = 0;
  private suppressed = 0;
  private addresses = new Map<string, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly selfAudit: SelfAudit) {}

  note({ reason, fingerprint, tokenId, client }: RefusedCall): void {
    this.timer ??= setTimeout(() => this.endWindow(), WINDOW_MILLIS).unref();
    if (this.recorded++ < EVENTS_PER_WINDOW) {
      void this.selfAudit.tryRecord({
        action: "auth.reject",
        outcome: "failure",
        actor: { id: tokenId },
        client,
        error: { type: reason },
        details: fingerprint ? { fingerprint } : undefined,
      });
      return;
    }
    this.suppressed++;
    const address = client?.ip ?? "unknown";
    if (this.addresses.size < MAX_ADDRESSES || this.addresses.has(address)) {
      this.addresses.set(address, (this.addresses.get(address) ?? 0) + 1);
    }
  }

  async endWindow(): Promise<void> {
    const { suppressed, addresses } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.recorded = 0;
    this.suppressed = 0;
    this.addresses = new Map();
    if (suppressed === 0) return;
    await this.selfAudit.tryRecord({
      action: "auth.reject",
      outcome: "failure",
      summary: `${suppressed} more calls were refused within a minute`,
      error: { type: "flood" },
      details: { count: suppressed, addresses: [...addresses].map(([ip, count]) => ({ ip, count })) },
    });
  }
}
