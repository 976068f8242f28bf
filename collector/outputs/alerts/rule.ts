import { hash } from "node:crypto";
import type { Logger } from "pino";
import { type AuditEvent, isJsonObject, type Json, type JsonObject, type StoredEvent } from "../../../sdk/src/event.js";
import type { AlertConfig } from "../../config/outputs.js";
import type { SelfAudit } from "../../pipeline/self-audit.js";
import { eventsIn, type Page } from "../follow/pages.js";
import type { Sink, Step } from "../output.js";
import { toAlertEvent } from "./alert-event.js";
import { type Limits, Windows } from "./windows.js";

/** Counts the events that match a rule, and records an alert where they reach its threshold. */
export class AlertRule implements Sink {
  readonly maxEvents = 2000;
  private readonly limits: Limits;
  /** Counts that were made under another filter, key or window are not carried over. */
  private readonly digest: string;
  private windows: Windows;
  private isCrowded = false;

  constructor(
    private readonly name: string,
    private readonly config: AlertConfig,
    private readonly needs: { selfAudit: SelfAudit; log: Logger },
  ) {
    const { filter, group_by, threshold, window = 0, cooldown = window } = config;
    this.limits = { threshold, windowMillis: window, cooldownMillis: cooldown };
    this.digest = shortHash([filter, group_by, threshold, window]);
    this.windows = new Windows(this.limits);
  }

  recall(memory: string): void {
    const saved = memory === "" ? undefined : JSON.parse(memory);
    this.windows = new Windows(this.limits, saved?.digest === this.digest ? saved.windows : []);
  }

  remember(): string {
    return JSON.stringify({ digest: this.digest, windows: this.windows });
  }

  async *deliver(page: Page): AsyncIterable<Step> {
    const events = eventsIn(page);
    if (events.length === 0) return;
    this.windows.discard();
    const alerts = events.flatMap((event) => this.judge(event) ?? []);
    await Promise.all(alerts.map((alert) => this.needs.selfAudit.record(alert)));
    this.noteCrowding(this.windows.keep() > 0);
    yield { delivered: alerts.length, saveNow: alerts.length > 0 };
  }

  private judge(event: StoredEvent): AuditEvent | undefined {
    const key = keyOf(event, this.config.group_by);
    if (!key) return undefined;
    const receivedAt = Date.parse(event.receivedAt);
    // Hashed, so that the saved windows hold nothing that an erasure would have to find.
    const firing = this.windows.add({ key: shortHash(key), time: Date.parse(event.time), receivedAt });
    return firing && toAlertEvent(this.name, this.config, { event, key, ...firing });
  }

  private noteCrowding(isCrowded: boolean): void {
    if (isCrowded && !this.isCrowded) {
      this.needs.log.warn({ alert: this.name }, "The rule has too many keys to count, and forgets the quietest");
    }
    this.isCrowded = isCrowded;
  }
}

/** Undefined where the event has none of the fields: failed logins without an address are not from one address. */
function keyOf(event: StoredEvent, fields: string[]): JsonObject | undefined {
  const values = fields.map((field) => [field, valueAt(event, field) ?? null] as const);
  return fields.length > 0 && values.every(([, value]) => value === null) ? undefined : Object.fromEntries(values);
}

/** A key may itself hold dots, as OpenTelemetry's do. */
function valueAt(value: unknown, path: string): Json | undefined {
  if (!isJsonObject(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  const parent = Object.keys(value).find((key) => path.startsWith(`${key}.`) && isJsonObject(value[key]));
  return parent === undefined ? undefined : valueAt(value[parent], path.slice(parent.length + 1));
}

function shortHash(value: unknown): string {
  return hash("sha256", JSON.stringify(value), "base64url").slice(0, 12);
}
