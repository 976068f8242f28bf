import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http2 from "node:http2";
import { join } from "node:path";
import zlib from "node:zlib";
import { compressionAlgorithms } from "@grpc/grpc-js";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { hasSamples, SAMPLES } from "../support/samples.js";
import {
  anyValue,
  auditRecord,
  exportRequest,
  keyValues,
  logRecord,
  type Message,
  toJson,
  toProtobuf,
} from "./otlp-request.js";
import { EXPORT_LOGS, PROTOBUF_TYPE, sendGrpc, sendJson, sendProtobuf, storedEvent, TRANSPORTS } from "./senders.js";

let collector: TestCollector;
beforeAll(async () => {
  collector = await startCollector();
});

describe.each(TRANSPORTS)("over $name", ({ send, status }) => {
  /** Sends one audit record, expects a full success, and gives the event as it is stored. */
  async function store(attributes: Message, fields: Message = {}, resource: Message = {}, scope: Message = {}) {
    const id = randomUUID();
    const answer = await send(collector, exportRequest([auditRecord(id, attributes, fields)], resource, scope));
    expect([answer.status, answer.message]).toEqual([status.ok, {}]);
    return storedEvent(collector, id);
  }

  test("nanoseconds and 64-bit integers are not rounded", async () => {
    const attributes = { low: -(2n ** 63n), high: 2n ** 53n + 1n, safe: 2n ** 53n - 1n, nan: Number.NaN };
    expect(await store(attributes, { timeUnixNano: "1700000000123456789" })).toMatchObject({
      time: "2023-11-14T22:13:20.123456789Z",
      attributes: { low: "-9223372036854775808", high: "9007199254740993", safe: 9007199254740991, nan: "NaN" },
    });
  });

  test.each([
    ["years old", { timeUnixNano: "1000000000000000000", observedTimeUnixNano: "5" }, "2001-09-09T01:46:40.000Z"],
    ["in the future", { timeUnixNano: "4102444800000000000" }, "2100-01-01T00:00:00.000Z"],
    ["only observed", { observedTimeUnixNano: "1700000000000001000" }, "2023-11-14T22:13:20.000001Z"],
  ])("a time that is %s is kept", async (_kind, fields, time) => {
    expect((await store({}, fields)).time).toBe(time);
  });

  test("an event without a usable time gets the time of receipt", async () => {
    for (const event of [await store({}), await store({}, { timeUnixNano: String(2n ** 64n - 1n) })]) {
      expect(event.time).toBe(event.receivedAt);
    }
  });

  test("a map, array or bytes body goes to details", async () => {
    const body = anyValue({ a: [1, { b: null }] });
    expect((await store({}, { body })).details).toEqual({ a: [1, { b: null }] });
    expect((await store({}, { body: anyValue(Buffer.of(0, 255)) })).details).toBe("AP8=");
    expect((await store({ "audit.details": '{"c":1}' }, { body: anyValue([2]) })).details).toEqual({ c: 1, body: [2] });
  });

  test("nested and array attributes keep their types, under any key", async () => {
    const nested = JSON.parse('{"list":[1,1.5,"x",true,null,[],{}],"__proto__":{"constructor":"a\\tb\\u0000"}}');
    const event = await store({ nested }, {}, { nested });
    expect(JSON.stringify([event.attributes, event.resource])).toBe(JSON.stringify([{ nested }, { nested }]));
  });

  test("odd values are coerced or stay in attributes, and the event is stored", async () => {
    const odd = { "audit.outcome": "denied", "audit.actor.type": 7, "audit.target.id": { a: 1 }, "audit.changes": "{" };
    const fit = { "audit.actor.id": 42, "user.roles": "admin", "audit.details": "plain", "session.id": null };
    const event = await store({ ...odd, ...fit }, { traceId: "abcd", spanId: "0000000000000000" });
    expect(event).toMatchObject({ outcome: "unknown", actor: { id: "42", roles: ["admin"] }, details: "plain" });
    expect(event.attributes).toEqual({ ...odd, "otel.trace_id": "abcd" });
    expect([event.traceId, event.spanId, event.target]).toEqual([undefined, undefined, undefined]);
  });

  test("scope, severity and a differing event name are kept, but not the SDK's own", async () => {
    const fields = { eventName: "other", severityNumber: 17, severityText: "ERROR", droppedAttributesCount: 2 };
    expect((await store({}, fields, {}, { name: "lib", version: "1" })).attributes).toEqual({
      "otel.event.name": "other",
      "otel.dropped_attributes_count": 2,
      "otel.severity.number": 17,
      "otel.severity.text": "ERROR",
      "otel.scope.name": "lib",
      "otel.scope.version": "1",
    });
    const fromSdk = await store({}, { eventName: "thing.test", severityNumber: 13 }, {}, { name: "otel-audit" });
    expect(fromSdk.attributes).toBeUndefined();
  });

  test("the record's service wins over the resource's, which is kept", async () => {
    const event = await store({ "service.name": "inner" }, {}, { "service.name": "outer" });
    expect(event).toMatchObject({ service: "inner", resource: { "service.name": "outer" } });
  });

  test("the event name, log.record.uid and enduser.id stand in for the audit attributes", async () => {
    const id = randomUUID();
    const attributes = { "log.record.uid": id, "audit.outcome": "FAILURE", "enduser.id": "u_2" };
    await send(collector, exportRequest([logRecord(attributes, { eventName: "user.login" })]));
    const expected = { action: "user.login", outcome: "failure", actor: { id: "u_2" } };
    expect(await storedEvent(collector, id)).toMatchObject(expected);
  });

  test("partial success counts and explains what was not stored, and the rest is stored", async () => {
    const id = randomUUID();
    const records = [
      logRecord({ level: "info" }),
      logRecord({}, { eventName: "page.view" }),
      logRecord({ "audit.actor.id": "u_1" }),
      auditRecord(id),
      auditRecord(id),
      auditRecord(id, { "audit.outcome": "failure" }),
    ];
    const answer = await send(collector, exportRequest(records));
    const errorMessage = expect.stringMatching(/2 records: Not an audit event.*1 record: .*no action.*other content/);
    expect(answer.status).toBe(status.ok);
    expect(answer.message).toEqual({ partialSuccess: { rejectedLogRecords: "4", errorMessage } });
    expect((await storedEvent(collector, id)).outcome).toBe("unknown");
  });

  test("an empty body is a full success", async () => {
    const answer = await send(collector, Buffer.alloc(0));
    expect([answer.status, answer.message]).toEqual([status.ok, {}]);
  });

  test("a body that cannot be decoded gets a Status with BadRequest, which does not quote it", async () => {
    const answer = await send(collector, Buffer.from("hunter2 is no request"));
    expect(answer).toMatchObject({ status: status.malformed, message: { code: 3 } });
    expect(answer.message.message).toMatch(/^The body is not/);
    expect(JSON.stringify(answer.message.details)).toContain("type.googleapis.com/google.rpc.BadRequest");
    expect(answer.message.message).not.toContain("hunter2");
  });

  test("only a token that may ingest is let in, and a tenant's token writes that tenant only", async () => {
    const [own, foreign] = [randomUUID(), randomUUID()];
    const request = exportRequest([auditRecord(own), auditRecord(foreign, { "audit.tenant.id": "other" })]);
    const sendAs = (token: string | null) => send(collector, request, { token });
    expect(await sendAs(null)).toMatchObject({ status: status.noToken, message: { code: 16 } });
    expect((await sendAs(await collector.createToken({ role: "read" }))).status).toBe(status.forbidden);
    expect(await storedEvent(collector, own)).toBeUndefined();

    const answer = await sendAs(await collector.createToken({ role: "ingest", tenant: "acme" }));
    expect(answer.message).toMatchObject({ partialSuccess: { rejectedLogRecords: "1" } });
    expect((await storedEvent(collector, own)).tenant).toBe("acme");
    expect(await storedEvent(collector, foreign)).toBeUndefined();
  });
});

describe("OTLP/JSON", () => {
  async function storeText(fields: string, headers = {}) {
    const id = randomUUID();
    const body = JSON.stringify(exportRequest([auditRecord(id, {}, { here: 0 })])).replace('"here":0', fields);
    const answer = await sendJson(collector, Buffer.from(body), { headers });
    expect([answer.status, answer.message]).toEqual([200, {}]);
    return storedEvent(collector, id);
  }

  test("takes 64-bit integers as numbers without rounding", async () => {
    const body = '"body":{"arrayValue":{"values":[{"intValue":9223372036854775807},{"intValue":5}]}}';
    expect(await storeText(`"timeUnixNano":1700000000123456789,${body}`)).toMatchObject({
      time: "2023-11-14T22:13:20.123456789Z",
      details: ["9223372036854775807", 5],
    });
  });

  test("takes ids in upper-case hex, a charset, null fields and unknown fields", async () => {
    const fields = `"traceId":"${"AB".repeat(16)}","spanId":"${"Cd".repeat(8)}","body":null,"future":{"a":[1]}`;
    const event = await storeText(fields, { "content-type": "Application/JSON; charset=utf-8" });
    expect(event).toMatchObject({ traceId: "ab".repeat(16), spanId: "cd".repeat(8) });
  });

  test("keeps an event whose time is no number", async () => {
    expect((await storeText('"timeUnixNano":"noon"')).attributes).toEqual({ "otel.time_unix_nano": "noon" });
  });

  test("warns where the whole body was ignored, but not where it is empty", async () => {
    const { message } = await sendJson(collector, { resource_logs: [{}] });
    expect(message.partialSuccess).toEqual({ rejectedLogRecords: "0", errorMessage: expect.stringMatching(/Camel/) });
    for (const empty of [{}, { resourceLogs: [] }]) expect((await sendJson(collector, empty)).message).toEqual({});
  });

  test.each(["scopeLogs", "logRecords"])("warns where the records lay under another name than %s", async (name) => {
    const body = JSON.stringify(exportRequest([auditRecord("misnamed")])).replace(name, "other_name");
    const { message } = await sendJson(collector, Buffer.from(body));
    expect(message.partialSuccess.errorMessage).toContain("nothing was stored");
  });

  describe.skipIf(!hasSamples)("the specification's examples", () => {
    const scopeAttributes = { "otel.scope.attributes": { "my.scope.attribute": "some scope attribute" } };

    test.each([
      [
        "otlp-logs.json",
        {
          summary: "Example log record",
          traceId: "5b8efff798038103d269b633813fc60c",
          attributes: {
            ...scopeAttributes,
            "boolean.attribute": true,
            "int.attribute": 10,
            "double.attribute": 637.704,
            "array.attribute": ["many", "values"],
            "map.attribute": { "some.map.key": "some value" },
          },
        },
      ],
      ["otlp-events.json", { details: { type: 0 }, attributes: { "otel.event.name": "browser.page_view" } }],
    ])("%s is not an audit event until it has an action", async (file, expected) => {
      const request = JSON.parse(readFileSync(join(SAMPLES, file), "utf8"));
      expect((await sendJson(collector, request)).message.partialSuccess).toMatchObject({ rejectedLogRecords: "1" });

      const [record] = request.resourceLogs[0].scopeLogs[0].logRecords;
      record.attributes.push(...keyValues({ "audit.action": "sample.read", "audit.record.id": file }));
      expect((await sendJson(collector, request)).message).toEqual({});
      const common = { service: "my.service", time: "2018-12-13T14:51:00.300Z" };
      expect(await storedEvent(collector, file)).toMatchObject({ ...common, ...expected });
    });
  });
});

describe("OTLP/HTTP", () => {
  const ENCODINGS = [
    { type: "application/json", send: sendJson, encode: toJson },
    { type: PROTOBUF_TYPE, send: sendProtobuf, encode: toProtobuf },
  ];

  test.each(ENCODINGS)("takes gzipped $type, and answers in it", async ({ type, send, encode }) => {
    const id = randomUUID();
    const gzipped = zlib.gzipSync(encode(exportRequest([auditRecord(id)])));
    const options = { headers: { "content-encoding": "gzip" } };
    const answers = [await send(collector, gzipped, options), await send(collector, gzipped.subarray(0, -9), options)];
    expect(answers.map(({ status, headers }) => [status, headers.get("content-type")])).toEqual([
      [200, type],
      [400, type],
    ]);
    expect(await storedEvent(collector, id)).toBeDefined();
  });

  test("takes x-gzip for gzip", async () => {
    const gzipped = zlib.gzipSync(toJson(exportRequest([auditRecord("x-gzip")])));
    await sendJson(collector, gzipped, { headers: { "content-encoding": "x-gzip" } });
    expect(await storedEvent(collector, "x-gzip")).toBeDefined();
  });

  test("takes zstd where the runtime has it, and else says that it has not", async () => {
    const json = toJson(exportRequest([auditRecord("zstd")]));
    // One frame with one raw block (RFC 8878), which needs no compressor.
    const frame = Buffer.concat([Buffer.from("28b52ffd0058000000", "hex"), json]);
    frame.writeUIntLE((json.length << 3) | 1, 6, 3);
    const answer = await sendJson(collector, frame, { headers: { "content-encoding": "zstd" } });
    if ("createZstdDecompress" in zlib) expect(await storedEvent(collector, "zstd")).toBeDefined();
    else expect([answer.status, answer.message.message]).toEqual([415, expect.stringMatching(/has no zstd.*gzip/)]);
  });

  test.each([
    { "content-type": "text/plain" },
    { "content-type": "nonsense" },
    { "content-type": "application/json ;;x" },
    { "content-encoding": "br" },
  ])("answers %o with 415 and the way out", async (headers) => {
    const { status, message } = await sendJson(collector, {}, { headers });
    expect([status, message.message]).toEqual([415, expect.stringMatching(/Set Content-Type|Use gzip/)]);
  });

  test.each(ENCODINGS)("says that other signals are not taken here, in $type", async ({ send }) => {
    for (const path of ["/v1/traces", "/v1/metrics", "/v1development/profiles"]) {
      const { status, message } = await send(collector, Buffer.alloc(200_000), { path });
      expect([status, message.message]).toEqual([404, expect.stringContaining(`no ${path.split("/")[2]}`)]);
    }
  });

  test("allows POST only", async () => {
    const { status, headers } = await collector.request("/v1/logs", { method: "PUT", body: "{}" });
    expect([status, headers.get("allow")]).toEqual([405, "POST"]);
  });
});

describe("OTLP/gRPC", () => {
  /** A call that no gRPC library would make. */
  function openCall(headers = {}) {
    const session = http2.connect(`http://${collector.grpcAddress}`);
    onTestFinished(() => session.destroy());
    return session.request({
      ":method": "POST",
      ":path": EXPORT_LOGS,
      "content-type": "application/grpc",
      authorization: `Bearer ${collector.adminToken}`,
      ...headers,
    });
  }

  test.each([
    [1, undefined, "13"],
    [1, "identity", "13"],
    [2, "gzip", "13"],
    [1, "snappy", "12"],
  ])("the compressed flag %i with the encoding %s gets the status %s", async (flag, encoding, status) => {
    const call = openCall({ "grpc-encoding": encoding }).end(Buffer.of(flag, 0, 0, 0, 0));
    const [headers] = await once(call, "response");
    expect(headers).toMatchObject({ "grpc-status": status, "grpc-accept-encoding": expect.stringContaining("gzip") });
  });

  test("a length that comes a byte to a frame is checked before the message comes", async () => {
    const call = openCall();
    const response = once(call, "response");
    for (const byte of [0, 255, 0, 0, 0]) {
      await new Promise((resolve) => call.write(Buffer.of(byte), () => call.session?.ping(resolve) || resolve(null)));
    }
    expect((await response)[0]["grpc-status"]).toBe("8");
  });

  test("a call is cancelled at its deadline", async () => {
    const call = openCall({ "grpc-timeout": "50m" });
    await once(call, "close");
    expect(call.rstCode).toBe(http2.constants.NGHTTP2_CANCEL);
  });

  test("takes gzip", async () => {
    const channel = { "grpc.default_compression_algorithm": compressionAlgorithms.gzip };
    await sendGrpc(collector, exportRequest([auditRecord("grpc-gzip")]), { channel });
    expect(await storedEvent(collector, "grpc-gzip")).toBeDefined();
  });

  test.each([
    ["traces", "trace.v1.TraceService"],
    ["metrics", "metrics.v1.MetricsService"],
  ])("says that %s are not taken here", async (signal, service) => {
    const path = `/opentelemetry.proto.collector.${service}/Export`;
    const { status, message } = await sendGrpc(collector, Buffer.alloc(5_000_000), { path });
    expect([status, message.message]).toEqual([12, expect.stringContaining(`no ${signal}`)]);
  });
});
