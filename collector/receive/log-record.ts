import type { Json, JsonObject } from "../../sdk/src/event.js";
import type { RecordAttributes } from "./record-attributes.js";

/** An OTLP export request in plain values. Both decoders give this shape. */
export interface ResourceLogs {
  resource: JsonObject;
  scopes: ScopeLogs[];
}

export interface ScopeLogs {
  name: string;
  version: string;
  attributes: JsonObject;
  /** Decoded as they are read, once, so that a large request need not be decoded in one go. It may throw a `Refusal`. */
  records: Iterable<LogRecord>;
}

/** A field that was not sent has protobuf's default: zero or empty. */
export interface LogRecord {
  timeUnixNano: bigint;
  observedTimeUnixNano: bigint;
  severityNumber: number;
  severityText: string;
  eventName: string;
  body: Json;
  /** The body is the base64 of bytes, not text. */
  bodyIsBytes: boolean;
  attributes: RecordAttributes;
  droppedAttributesCount: number;
  /** Hex where it is valid, but not checked yet. */
  traceId: string;
  spanId: string;
}

/** The decoders stop here to protect their stack. The pipeline cuts and marks an event well before this depth. */
export const MAX_DECODE_DEPTH = 64;

/** JSON has no NaN or infinity, so they become their names. */
export function doubleToJson(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}
