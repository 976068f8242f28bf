import type { AuditEvent, Json, JsonObject } from "../../sdk/src/event.js";
import { toJson } from "../../sdk/src/values.js";

const MAX_EVENT_BYTES = 2 ** 20;
export const MAX_DEPTH = 32;

/** Marks what lies deeper than the limit. It runs first, because the later steps recurse. */
export function cutToDepth(event: AuditEvent): AuditEvent {
  const { details, changes, attributes, resource } = event;
  const values = [details, changes?.before, changes?.after, attributes, resource];
  if (!values.some((value) => isDeeperThan(value, MAX_DEPTH))) return event;
  return copyWithin(event, { maxDepth: MAX_DEPTH, maxBytes: Number.POSITIVE_INFINITY });
}

/** Half a surrogate pair would be stored as U+FFFD, and a retry would then no longer match what is stored. */
export function isStorable(encoded: string): boolean {
  return !isOversize(encoded) && encoded.isWellFormed();
}

/**
 * Makes an event well-formed, and cuts and marks its largest fields until it fits. Small fields stay whole, so who did
 * what is never the part that goes.
 */
export function cutToSize(event: AuditEvent, encoded: string): AuditEvent {
  const limits = { maxDepth: MAX_DEPTH + 2, maxBytes: Number.POSITIVE_INFINITY };
  const fields = copyWithin(event, limits) as unknown as JsonObject;
  if (!isOversize(encoded)) return fields as unknown as AuditEvent;

  const leaves = leavesOf(fields).sort((left, right) => left.bytes - right.bytes);
  let bytesLeft = MAX_EVENT_BYTES - MARGIN_BYTES;
  leaves.forEach(({ parent, key, bytes }, index) => {
    const share = Math.floor(bytesLeft / (leaves.length - index));
    if (bytes > share) parent[key] = toJson(parent[key], { ...limits, maxBytes: share });
    bytesLeft -= Math.min(bytes, share);
  });
  return fields as unknown as AuditEvent;
}

/** Room for field names and for the marks of what was cut. */
const MARGIN_BYTES = 16 * 1024;

/** The fields that only group others. */
const GROUPS = new Set(["actor", "target", "error", "changes", "client"]);

function leavesOf(parent: JsonObject, isEvent = true): { parent: JsonObject; key: string; bytes: number }[] {
  return Object.entries(parent).flatMap(([key, value]) =>
    isEvent && GROUPS.has(key)
      ? leavesOf(value as JsonObject, false)
      : { parent, key, bytes: Buffer.byteLength(JSON.stringify(value)) },
  );
}

function copyWithin(event: AuditEvent, limits: { maxDepth: number; maxBytes: number }): AuditEvent {
  return toJson(event, limits) as unknown as AuditEvent;
}

function isOversize(encoded: string): boolean {
  return encoded.length > MAX_EVENT_BYTES / 3 && Buffer.byteLength(encoded) > MAX_EVENT_BYTES;
}

function isDeeperThan(value: Json | undefined, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (levels === 0) return true;
  if (Array.isArray(value)) return value.some((item) => isDeeperThan(item, levels - 1));
  for (const key in value) {
    if (isDeeperThan(value[key], levels - 1)) return true;
  }
  return false;
}
