// Builds OTLP requests with protobufjs's reflection, independently of the collector's decoders.
import protobuf from "protobufjs";

export const schema = protobuf.loadSync(new URL("../../collector/receive/otlp.proto", import.meta.url).pathname);
export const RequestType = schema.lookupType("ExportLogsServiceRequest");

/** A message in OTLP's JSON form. */
export type Message = Record<string, unknown>;

/** A bigint or a safe integer becomes an `intValue`, and a Buffer a `bytesValue`. */
export function anyValue(value: unknown): Message {
  if (value === null || value === undefined) return {};
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return { intValue: String(value) };
  if (typeof value === "number") return { doubleValue: Number.isFinite(value) ? value : String(value) };
  if (Buffer.isBuffer(value)) return { bytesValue: value.toString("base64") };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return { kvlistValue: { values: keyValues(value as Message) } };
}

export function keyValues(attributes: Message): Message[] {
  return Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ({ key, value: anyValue(value) }));
}

export function logRecord(attributes: Message, fields: Message = {}): Message {
  return { attributes: keyValues(attributes), ...fields };
}

export function auditRecord(id: string, attributes: Message = {}, fields: Message = {}): Message {
  return logRecord({ "audit.record.id": id, "audit.action": "thing.test", ...attributes }, fields);
}

export function exportRequest(logRecords: Message[], resource: Message = {}, scope: Message = {}): Message {
  return { resourceLogs: [{ resource: { attributes: keyValues(resource) }, scopeLogs: [{ scope, logRecords }] }] };
}

export function toProtobuf(request: Message): Buffer {
  // OTLP's JSON has ids in hex, where protobuf's has base64.
  const withBase64Ids = JSON.parse(JSON.stringify(request), (key, value) =>
    (key === "traceId" || key === "spanId") && typeof value === "string"
      ? Buffer.from(value, "hex").toString("base64")
      : value,
  );
  return Buffer.from(RequestType.encode(RequestType.fromObject(withBase64Ids)).finish());
}

export function toJson(request: Message): Buffer {
  return Buffer.from(JSON.stringify(request));
}

/** Reads a protobuf message into the form that protobuf's JSON gives it. */
export function fromProtobuf(typeName: string, bytes: Uint8Array): Message {
  const type = schema.lookupType(typeName);
  return type.toObject(type.decode(bytes), { longs: String, bytes: String, json: true });
}

/** A length-delimited field, for bodies that an encoder would not make. */
export function delimited(field: number, content: Buffer): Buffer {
  const writer = protobuf.Writer.create().uint32((field << 3) | 2);
  return Buffer.from(writer.bytes(content).finish());
}

/** Wraps the bytes of a `ScopeLogs` in a request. */
export function requestOfScope(scopeLogs: Buffer): Buffer {
  return delimited(1, delimited(2, scopeLogs));
}
