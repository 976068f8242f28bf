// Encodes the workload as OTLP requests, ahead of time.
import protobuf from "protobufjs";
import { ATTRIBUTE, RECORD_UID, SCOPE_NAME } from "../../dist/sdk/src/attributes.js";

export const ENCODINGS = {
  protobuf: { contentType: "application/x-protobuf", encode: toProtobuf },
  json: { contentType: "application/json", encode: toJson },
};

export function attributesOf(event) {
  return [
    [ATTRIBUTE.id, event.id],
    [RECORD_UID, event.id],
    [ATTRIBUTE.action, event.action],
    [ATTRIBUTE.outcome, event.outcome],
    [ATTRIBUTE.actorId, event.actor.id],
    [ATTRIBUTE.actorType, event.actor.type],
    [ATTRIBUTE.actorName, event.actor.name],
    [ATTRIBUTE.actorEmail, event.actor.email],
    [ATTRIBUTE.targetType, event.target.type],
    [ATTRIBUTE.targetId, event.target.id],
    [ATTRIBUTE.targetName, event.target.name],
    [ATTRIBUTE.tenant, event.tenant],
    [ATTRIBUTE.errorType, event.error?.type],
    [ATTRIBUTE.errorMessage, event.error?.message],
    [ATTRIBUTE.changes, JSON.stringify(event.changes)],
    [ATTRIBUTE.details, JSON.stringify(event.details)],
    [ATTRIBUTE.clientIp, event.client.ip],
    [ATTRIBUTE.clientUserAgent, event.client.userAgent],
    [ATTRIBUTE.sessionId, event.sessionId],
    [ATTRIBUTE.requestId, event.requestId],
  ].filter(([, value]) => value !== undefined);
}

/** A request comes from one process, so its events share a resource. */
export function resourceOf({ service }) {
  return { "host.name": `${service}-1`, "service.version": "4.2.0", "telemetry.sdk.language": "nodejs" };
}

function resourceAttributesOf([event]) {
  return Object.entries({
    [ATTRIBUTE.service]: event.service,
    [ATTRIBUTE.environment]: event.environment,
    ...resourceOf(event),
  });
}

const nanosOf = (event) => `${Date.parse(event.time)}000000`;
const severityOf = (event) => (event.outcome === "failure" ? 13 : 9);

function toJson(events) {
  const pairs = (entries) => entries.map(([key, stringValue]) => ({ key, value: { stringValue } }));
  const logRecords = events.map((event) => ({
    timeUnixNano: nanosOf(event),
    severityNumber: severityOf(event),
    body: { stringValue: event.summary },
    attributes: pairs(attributesOf(event)),
    traceId: event.traceId,
    spanId: event.spanId,
    eventName: event.action,
  }));
  const resource = { attributes: pairs(resourceAttributesOf(events)) };
  return Buffer.from(
    JSON.stringify({ resourceLogs: [{ resource, scopeLogs: [{ scope: { name: SCOPE_NAME }, logRecords }] }] }),
  );
}

/** The field numbers are those of OTLP's logs.proto and common.proto. */
function toProtobuf(events) {
  const writer = protobuf.Writer.create();
  const delimited = (field) => writer.uint32((field << 3) | 2);
  const message = (field, write) => {
    delimited(field).fork();
    write();
    writer.ldelim();
  };
  const text = (field, value) => message(field, () => delimited(1).string(value));
  const pairs = (field, entries) => {
    for (const [key, value] of entries) {
      message(field, () => {
        delimited(1).string(key);
        text(2, value);
      });
    }
  };
  const record = (event) => {
    writer.uint32((1 << 3) | 1).fixed64(nanosOf(event));
    writer.uint32(2 << 3).uint32(severityOf(event));
    text(5, event.summary);
    pairs(6, attributesOf(event));
    delimited(9).bytes(Buffer.from(event.traceId, "hex"));
    delimited(10).bytes(Buffer.from(event.spanId, "hex"));
    delimited(12).string(event.action);
  };

  message(1, () => {
    message(1, () => pairs(1, resourceAttributesOf(events)));
    message(2, () => {
      text(1, SCOPE_NAME);
      for (const event of events) message(2, () => record(event));
    });
  });
  return writer.finish();
}

/**
 * Lets one protobuf request be sent again and again as new events, where encoding each would take a core from the
 * target: the returned function writes another id and time over every record.
 */
export function toRenewable(events) {
  const body = toProtobuf(events);
  let from = 0;
  const places = events.map((event) => {
    const nanos = Buffer.alloc(8);
    nanos.writeBigUInt64LE(BigInt(nanosOf(event)));
    const time = body.indexOf(nanos, from);
    const id = body.indexOf(event.id, time);
    from = body.indexOf(event.id, id + 1);
    return { time, ids: [id, from] };
  });
  return (serial, millis) => {
    const renewed = Buffer.from(body);
    const prefix = serial.toString(16).padStart(8, "0");
    for (const { time, ids } of places) {
      renewed.writeBigUInt64LE(BigInt(millis) * 1_000_000n, time);
      for (const id of ids) renewed.write(prefix, id, "latin1");
    }
    return renewed;
  };
}
