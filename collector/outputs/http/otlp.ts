import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { JsonLogsSerializer, ProtobufLogsSerializer } from "@opentelemetry/otlp-transformer";
import { type Resource, resourceFromAttributes } from "@opentelemetry/resources";
import type { ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { ATTRIBUTE, SCOPE_NAME } from "../../../sdk/src/attributes.js";
import { logsUrl } from "../../../sdk/src/delivery/endpoint.js";
import { toSpooledRecord } from "../../../sdk/src/delivery/record.js";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { type Instant, parseTime } from "../../../sdk/src/time.js";
import type { OtlpConfig } from "../../config/outputs.js";
import { VERSION } from "../../version.js";
import { DeliveryError } from "../output.js";
import { type Message, Receiver } from "./receiver.js";
import { HttpSink } from "./sink.js";

const ENCODINGS = {
  proto: { serializer: ProtobufLogsSerializer, contentType: "application/x-protobuf" },
  json: { serializer: JsonLogsSerializer, contentType: "application/json" },
};

const SCOPE = { name: SCOPE_NAME, version: VERSION };
const compress = promisify(gzip);

/** OTLP/HTTP, with each event on a log record as the SDK would have put it there. */
export function otlpSink(output: string, config: OtlpConfig): HttpSink {
  const { logs_endpoint, endpoint, encoding, compression } = config;
  const url = logs_endpoint ? new URL(logs_endpoint.reveal()) : logsUrl(endpoint?.reveal() ?? "");
  const { serializer, contentType } = ENCODINGS[encoding];

  const toMessage = async (events: StoredEvent[]): Promise<Message> => {
    const body = serializer.serializeRequest(toLogRecords(events)) as Uint8Array;
    const headers = { "content-type": contentType };
    if (compression === "none") return { headers, body };
    return { headers: { ...headers, "content-encoding": "gzip" }, body: await compress(body) };
  };

  // OTLP forbids sending a partly accepted request again, and does not say which records were left out.
  const countRejected = (answer: Buffer): number => {
    // A sign-in page or a catch-all route answers 200 too, and has stored nothing.
    if (/^\s*<[!a-z]/i.test(answer.toString("latin1", 0, 100))) {
      throw new DeliveryError("The answer is a web page, not OTLP. Check the endpoint.");
    }
    try {
      return Math.max(0, Number(serializer.deserializeResponse(answer).partialSuccess?.rejectedLogRecords) || 0);
    } catch {
      return 0;
    }
  };
  return new HttpSink(new Receiver(output, url, config), { toMessage, countRejected }, config);
}

function toLogRecords(events: StoredEvent[]): ReadableLogRecord[] {
  // The serializer groups records by the identity of their resource.
  const resources = new Map<string, Resource>();
  return events.map((event) => {
    const attributes = {
      [ATTRIBUTE.service]: event.service,
      [ATTRIBUTE.environment]: event.environment,
      ...event.resource,
    };
    const key = JSON.stringify(attributes);
    if (!resources.has(key)) resources.set(key, resourceFromAttributes(JSON.parse(key)));
    return toLogRecord(event, resources.get(key) as Resource);
  });
}

function toLogRecord(event: StoredEvent, resource: Resource): ReadableLogRecord {
  const {
    time,
    severity,
    severityText,
    eventName,
    body,
    attributes,
    traceId = "",
    spanId = "",
  } = toSpooledRecord(event);
  return {
    hrTime: time,
    hrTimeObserved: parseTime(event.receivedAt) as Instant,
    severityNumber: severity,
    severityText,
    eventName,
    body,
    attributes,
    spanContext: traceId || spanId ? { traceId, spanId, traceFlags: 0 } : undefined,
    resource,
    instrumentationScope: SCOPE,
    droppedAttributesCount: 0,
  };
}
