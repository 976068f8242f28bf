import { isJsonObject, type Json, type JsonObject, setProperty } from "../../sdk/src/event.js";
import { messageOf } from "../errors.js";
import { type DecodedSize, HEAP_COST } from "./decoded-size.js";
import { parseJson } from "./json.js";
import { doubleToJson, type LogRecord, MAX_DECODE_DEPTH, type ResourceLogs, type ScopeLogs } from "./log-record.js";
import { RecordAttributes } from "./record-attributes.js";
import { Refusal } from "./refusal.js";

type Field = Json | undefined;

const DECIMAL_INTEGER = /^-?\d{1,20}$/;
const DECIMAL_NUMBER = /^-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const NANOS_LIMIT = 2n ** 64n;

/**
 * Reads an `ExportLogsServiceRequest` in OTLP's JSON. A wrong envelope refuses the request. Inside a record nothing
 * does: a value of the wrong type is kept as it came, so that it costs neither the event nor its batch.
 */
export function decodeJson(body: Buffer, size: DecodedSize): ResourceLogs[] {
  const request = parseBody(body, size);
  if (!isJsonObject(request)) throw malformed("it is not an object");
  return messages(request, "resourceLogs", size).map((logs) => ({
    resource: keyValues(objectOf(logs.resource).attributes, 0),
    scopes: messages(logs, "scopeLogs", size).map((scope) => scopeLogs(scope, size)),
  }));
}

function parseBody(body: Buffer, size: DecodedSize): Json {
  const text = body.toString("utf8").trimStart(); // A byte order mark counts as space.
  size.addJson(text);
  try {
    return text === "" ? {} : parseJson(text);
  } catch (error) {
    // V8's message may quote the body, and senders log our answer.
    throw malformed(`it is not valid JSON${/ at position \d+/.exec(messageOf(error))?.[0] ?? ""}`);
  }
}

function messages(parent: JsonObject, name: string, size: DecodedSize): JsonObject[] {
  const list = parent[name] ?? [];
  if (!Array.isArray(list) || !list.every(isJsonObject)) throw malformed(`${name} is not an array of objects`);
  size.add(list.length * HEAP_COST.record);
  return list;
}

function malformed(cause: string): Refusal {
  return new Refusal(
    "malformed",
    `The body is not an OTLP/JSON logs request: ${cause}. Send {"resourceLogs":[…]} here, or plain events to /api/v1/events.`,
  );
}

function scopeLogs(logs: JsonObject, size: DecodedSize): ScopeLogs {
  const scope = objectOf(logs.scope);
  return {
    name: textOf(scope.name),
    version: textOf(scope.version),
    attributes: keyValues(scope.attributes, 0),
    records: logRecords(messages(logs, "logRecords", size)),
  };
}

function* logRecords(records: JsonObject[]): Iterable<LogRecord> {
  for (const record of records) yield logRecord(record);
}

function logRecord(record: JsonObject): LogRecord {
  const attributes = recordAttributes(record.attributes);
  const time = nanosOf(record.timeUnixNano);
  if (time === undefined) attributes.set("otel.time_unix_nano", record.timeUnixNano ?? null);
  return {
    timeUnixNano: time ?? 0n,
    observedTimeUnixNano: nanosOf(record.observedTimeUnixNano) ?? 0n,
    severityNumber: countOf(record.severityNumber),
    severityText: textOf(record.severityText),
    eventName: textOf(record.eventName),
    body: anyValue(record.body, 0),
    bodyIsBytes: typeof objectOf(record.body).bytesValue === "string",
    attributes,
    droppedAttributesCount: countOf(record.droppedAttributesCount),
    traceId: textOf(record.traceId),
    spanId: textOf(record.spanId),
  };
}

function recordAttributes(pairs: Field): RecordAttributes {
  if (!Array.isArray(pairs)) return RecordAttributes.of(objectOf(pairs));
  const attributes = new RecordAttributes();
  for (const pair of pairs) {
    if (isJsonObject(pair)) attributes.set(textOf(pair.key), anyValue(pair.value, 0));
  }
  return attributes;
}

function keyValues(pairs: Field, depth: number): JsonObject {
  if (!Array.isArray(pairs)) return objectOf(pairs);
  const object: JsonObject = {};
  for (const pair of pairs) {
    if (isJsonObject(pair)) setProperty(object, textOf(pair.key), anyValue(pair.value, depth));
  }
  return object;
}

function anyValue(value: Field, depth: number): Json {
  if (!isJsonObject(value)) return value ?? null;
  // In protobuf's JSON a null field is an absent one.
  if (value.stringValue != null) return value.stringValue;
  if (value.intValue != null) return integer(value.intValue);
  if (value.boolValue != null) return value.boolValue;
  if (value.doubleValue != null) return double(value.doubleValue);
  if (value.bytesValue != null) return bytes(value.bytesValue);
  if (depth >= MAX_DECODE_DEPTH) return null;
  if (value.kvlistValue != null) return keyValues(valuesOf(value.kvlistValue), depth + 1);
  if (value.arrayValue == null) return null;
  const items = valuesOf(value.arrayValue);
  return Array.isArray(items) ? items.map((item) => anyValue(item, depth + 1)) : items;
}

function valuesOf(list: Json): Json {
  return isJsonObject(list) ? (list.values ?? []) : list;
}

function integer(value: Json): Json {
  const number = double(value);
  return Number.isSafeInteger(number) ? number : value;
}

function double(value: Json): Json {
  return typeof value === "string" && DECIMAL_NUMBER.test(value) ? doubleToJson(Number(value)) : value;
}

/** Senders may use either base64 alphabet, padded or not. Stored bytes have one spelling. */
function bytes(value: Json): Json {
  if (typeof value !== "string" || !/^[\w+/-]*={0,2}$/.test(value)) return value;
  return Buffer.from(value, "base64").toString("base64");
}

/** Undefined where the value is no 64-bit time. */
function nanosOf(value: Field): bigint | undefined {
  const nanos = bigIntegerOf(value ?? 0);
  return nanos !== undefined && nanos < NANOS_LIMIT && nanos > -NANOS_LIMIT ? nanos : undefined;
}

function bigIntegerOf(value: Json): bigint | undefined {
  if (typeof value === "string" && DECIMAL_INTEGER.test(value)) return BigInt(value);
  // Such as 1.7e18, which a sender's floating point has already rounded.
  const number = double(value);
  return typeof number === "number" && Number.isFinite(number) ? BigInt(Math.trunc(number)) : undefined;
}

function countOf(value: Field): number {
  const count = integer(value ?? 0);
  return typeof count === "number" ? count : 0;
}

function textOf(value: Field): string {
  if (typeof value === "string") return value;
  return typeof value === "number" || typeof value === "boolean" ? String(value) : "";
}

function objectOf(value: Field): JsonObject {
  return isJsonObject(value) ? value : {};
}
