// The spool's format: JSON lines. A line `{"origin":…}` holds for the record lines that follow it.
import { resourceFromAttributes } from "@opentelemetry/resources";
import type { ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { isJsonObject } from "../event.js";
import type { Origin, SpooledRecord } from "./record.js";

/** Part of each file's name. A version leaves the files of other versions alone. */
export const FORMAT_VERSION = 1;

const ORIGIN_START = '{"origin":';

/** A record that was read back. */
export interface Entry {
  /** Its place among the segment's record lines, damaged ones included. */
  index: number;
  record: SpooledRecord;
  log: ReadableLogRecord;
  origin: Origin;
}

type Source = Pick<ReadableLogRecord, "resource" | "instrumentationScope"> & { origin: Origin };

export function originLine(origin: Origin): string {
  return `${ORIGIN_START}${JSON.stringify(origin)}}\n`;
}

export function recordLine(record: SpooledRecord): string {
  return `${JSON.stringify(record)}\n`;
}

/** Reads a segment. A damaged line costs only itself: after a damaged origin, records get the `fallback`. */
export function parseLines(text: string, fallback: Origin): { entries: Entry[]; damaged: number } {
  const entries: Entry[] = [];
  let source = toSource(fallback);
  let damaged = 0;
  for (const line of text.split("\n")) {
    if (line === "") continue;
    const value = parseObject(line);
    if (line.startsWith(ORIGIN_START)) source = toSource(isOrigin(value?.origin) ? value.origin : fallback);
    else if (isRecord(value)) entries.push(toEntry(value, source, entries.length + damaged));
    else damaged++;
  }
  return { entries, damaged };
}

function parseObject(line: string): Record<string, unknown> | undefined {
  try {
    return Object(JSON.parse(line));
  } catch {
    return undefined;
  }
}

function isOrigin(value: unknown): value is Origin {
  return isJsonObject(value) && isJsonObject(value.resource) && isJsonObject(value.scope);
}

function isRecord(value: unknown): value is SpooledRecord {
  if (!isJsonObject(value) || !isJsonObject(value.attributes) || !Array.isArray(value.time)) return false;
  return value.time.length === 2 && value.time.every(Number.isFinite);
}

function toSource(origin: Origin): Source {
  const resource = resourceFromAttributes(origin.resource as Record<string, string>);
  return { origin, resource, instrumentationScope: origin.scope };
}

function toEntry(record: SpooledRecord, { origin, resource, instrumentationScope }: Source, index: number): Entry {
  const { traceId, spanId = "" } = record;
  const log: ReadableLogRecord = {
    hrTime: record.time,
    hrTimeObserved: record.time,
    severityNumber: record.severity,
    severityText: record.severityText,
    eventName: record.eventName,
    body: record.body,
    attributes: record.attributes,
    droppedAttributesCount: 0,
    spanContext: traceId ? { traceId, spanId, traceFlags: 0 } : undefined,
    resource,
    instrumentationScope,
  };
  return { index, record, log, origin };
}
