import { hash } from "node:crypto";
import type { AuditEvent, JsonObject, StoredEvent } from "../../../sdk/src/event.js";
import { cutText } from "../../../sdk/src/values.js";
import type { AlertConfig } from "../../config/outputs.js";
import { COLLECTOR } from "../../pipeline/prepare.js";
import { bind, type Sql, sql } from "../../store/sql.js";

export interface Firing {
  /** The event that reached the threshold. */
  event: StoredEvent;
  key: JsonObject;
  suppressed: number;
}

const ACTION = "alert.fire";
const MAX_VALUE_LENGTH = 200;
const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
] as const;

/** A sender may name an action as it likes, but cannot have the collector's token id. */
const IS_ALERT = sql`(token_id = ${bind(COLLECTOR.tokenId)} AND action = ${bind(ACTION)})`;

/** No rule sees any rule's alerts, so none can feed on itself or on another. */
export const NOT_AN_ALERT = sql`NOT ${IS_ALERT}`;

/** Known by their ids, which no redaction or erasure changes. */
export function firedBy(rule: string): Sql {
  return sql`${IS_ALERT} AND startsWith(id, ${bind(idPrefix(rule))})`;
}

/** Its id and time follow from the event that fired it, so an alert that is made again after a crash is a repeat. */
export function toAlertEvent(rule: string, config: AlertConfig, firing: Firing): AuditEvent {
  const { event, key, suppressed } = firing;
  const { id, time, action, outcome, tenant, actor, target, client } = event;
  const cause = { id, time, action, outcome, tenant, actorId: actor?.id, targetId: target?.id, ip: client?.ip };
  return {
    id: idPrefix(rule) + hash("sha256", JSON.stringify(event.commit)).slice(0, 20),
    time: event.receivedAt,
    action: ACTION,
    target: { type: "alert", id: rule },
    summary: summarize(config, firing),
    details: {
      filter: config.filter,
      threshold: config.threshold,
      ...(config.window && { windowSeconds: config.window / 1000 }),
      key,
      suppressed,
      event: JSON.parse(JSON.stringify(cause)),
    },
  };
}

function idPrefix(rule: string): string {
  return `alert-${hash("sha256", rule).slice(0, 10)}-`;
}

function summarize({ description, threshold, window }: AlertConfig, { event, key, suppressed }: Firing): string {
  const actor = event.actor?.id ? ` by ${shown(event.actor.id)}` : "";
  const what = window ? `${threshold} events within ${formatDuration(window)}` : shown(event.action) + actor;
  const values = Object.entries(key).flatMap(([field, value]) => (value === null ? [] : `${field} ${shown(value)}`));
  return [
    description ? `${description}: ${what}` : what,
    values.length > 0 ? ` for ${values.join(", ")}` : "",
    suppressed > 0 ? ` (${suppressed} more during the cool-down)` : "",
  ].join("");
}

function shown(value: unknown): string {
  return cutText(typeof value === "string" ? value : JSON.stringify(value), MAX_VALUE_LENGTH);
}

function formatDuration(millis: number): string {
  const [unit, length] = UNITS.find(([, length]) => millis % length === 0) ?? ["ms", 1];
  return `${millis / length}${unit}`;
}
