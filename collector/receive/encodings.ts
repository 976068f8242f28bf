import { fileURLToPath } from "node:url";
import protobuf from "protobufjs";
import type { JsonObject } from "../../sdk/src/event.js";
import { decodeJson } from "./decode-json.js";
import { decodeProtobuf } from "./decode-protobuf.js";
import type { DecodedSize } from "./decoded-size.js";
import type { ResourceLogs } from "./log-record.js";
import type { Refusal } from "./refusal.js";

export interface PartialSuccess {
  rejectedLogRecords: number;
  errorMessage: string;
}

/** One of OTLP's two encodings. A reply uses that of its request. */
export interface Encoding {
  contentType: string;
  decode(body: Buffer, size: DecodedSize): ResourceLogs[];
  /** An `ExportLogsServiceResponse`. */
  response(partialSuccess: PartialSuccess | undefined): Buffer;
  /** A `google.rpc.Status`. */
  status(refusal: Refusal): Buffer;
}

const DETAIL_TYPE_PREFIX = "type.googleapis.com/google.rpc.";
const schema = protobuf.loadSync(fileURLToPath(new URL("otlp.proto", import.meta.url)));

export const PROTOBUF: Encoding = {
  contentType: "application/x-protobuf",
  decode: decodeProtobuf,
  response: (partialSuccess) => encode("ExportLogsServiceResponse", { partialSuccess }),
  status(refusal) {
    const details = detailsOf(refusal, (seconds) => ({ seconds })).map(([type, detail]) => ({
      typeUrl: DETAIL_TYPE_PREFIX + type,
      value: encode(type, detail),
    }));
    return encode("Status", { code: refusal.grpcCode, message: refusal.message, details });
  },
};

export const OTLP_JSON: Encoding = {
  contentType: "application/json",
  decode: decodeJson,
  response(partial) {
    // Protobuf's JSON writes a 64-bit integer as a string.
    const partialSuccess = partial && { ...partial, rejectedLogRecords: String(partial.rejectedLogRecords) };
    return Buffer.from(JSON.stringify({ partialSuccess }));
  },
  status(refusal) {
    const details = detailsOf(refusal, (seconds) => `${seconds}s`).map(([type, detail]) => ({
      "@type": DETAIL_TYPE_PREFIX + type,
      ...detail,
    }));
    return Buffer.from(JSON.stringify({ code: refusal.grpcCode, message: refusal.message, details }));
  },
};

/** Parameters such as `charset=utf-8` are ignored. */
export function encodingOf(contentType: string | undefined): Encoding | undefined {
  const mediaType = contentType?.split(";")[0]?.trim().toLowerCase();
  return [PROTOBUF, OTLP_JSON].find((encoding) => encoding.contentType === mediaType);
}

function detailsOf(refusal: Refusal, duration: (seconds: number) => JsonObject | string): [string, JsonObject][] {
  if (refusal.retryAfterSeconds) return [["RetryInfo", { retryDelay: duration(refusal.retryAfterSeconds) }]];
  if (refusal.kind === "malformed") return [["BadRequest", { fieldViolations: [{ description: refusal.message }] }]];
  return [];
}

function encode(type: string, message: object): Buffer {
  return Buffer.from(schema.lookupType(type).encode(message).finish());
}
