import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import { compressionAlgorithms } from "@grpc/grpc-js";
import { beforeAll, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { auditRecord, delimited, exportRequest, requestOfScope, toProtobuf } from "./otlp-request.js";
import { sendGrpc, sendJson, sendProtobuf, storedEvent, TRANSPORTS } from "./senders.js";
import { STALLS, stallHttp } from "./stalled-upload.js";

const MIB = 2 ** 20;
const LIMIT = 64 * MIB;
const GZIP = { headers: { "content-encoding": "gzip" } };
const GRPC_GZIP = { channel: { "grpc.default_compression_algorithm": compressionAlgorithms.gzip } };

/** A valid protobuf request of exactly this size, from 2 to 256 MiB: one unknown field. */
const padded = (bytes: number) => delimited(15, Buffer.alloc(bytes - 5));
const oneEvent = (id: string = randomUUID()) => exportRequest([auditRecord(id)]);

describe("with the default limits", () => {
  let collector: TestCollector;
  beforeAll(async () => {
    collector = await startCollector();
  });

  test.skipIf(!existsSync("/proc/self/status"))(
    "memory stays flat under 2 GiB of concurrent bodies, and a small sender is served meanwhile",
    async () => {
      const peak = () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${collector.pid}/status`, "utf8"))[1]) * 1024;
      const before = peak();
      const bomb = gzipSync(Buffer.alloc(2 * LIMIT));
      const bombs = Array.from({ length: 24 }, () => sendProtobuf(collector, bomb, GZIP));
      const part = Buffer.alloc(60 * MIB);
      const stalls = STALLS.flatMap(({ stall }) => Array.from({ length: 6 }, () => stall(collector, LIMIT, part)));

      expect((await sendProtobuf(collector, oneEvent())).status).toBe(200);
      for (const { status } of await Promise.all(bombs)) expect([413, 503]).toContain(status);
      const uploads = await Promise.all(stalls);
      expect((await sendGrpc(collector, oneEvent())).status).toBe(0);
      for (const upload of uploads) upload.abort();
      expect(peak() - before).toBeLessThan(400 * MIB);
    },
  );

  test("a request of exactly 64 MiB is taken, and one byte more is refused, also once decompressed", async () => {
    const [full, over] = [padded(LIMIT), padded(LIMIT + 1)];
    await expect.poll(async () => (await sendProtobuf(collector, full)).status).toBe(200);
    expect((await sendGrpc(collector, full)).status).toBe(0);
    expect((await sendProtobuf(collector, over)).status).toBe(413);
    expect((await sendGrpc(collector, over)).status).toBe(8);
    const refusal = { code: 8, message: expect.stringContaining("67108864 bytes once decompressed") };
    expect((await sendProtobuf(collector, gzipSync(over), GZIP)).message).toEqual(refusal);
    expect((await sendGrpc(collector, over, GRPC_GZIP)).message).toEqual(refusal);
  });

  test.each(STALLS)("$name refuses by the announced length, before the body comes", async ({ stall, status }) => {
    const upload = await stall(collector, LIMIT + 1, Buffer.alloc(1));
    expect((await upload.answer).status).toBe(status.tooLarge);
    upload.abort();
  });

  test.each(STALLS)("a large $name upload makes other large ones wait, until it is dropped", async ({ stall }) => {
    const large = padded(24 * MIB);
    const upload = await stall(collector, LIMIT, Buffer.alloc(LIMIT - 1));
    await expect.poll(async () => (await sendProtobuf(collector, large)).headers.get("retry-after")).toBe("1");
    expect((await sendGrpc(collector, large)).status).toBe(14);
    // Small on the wire, but as large once decoded.
    const dense = requestOfScope(Buffer.alloc(400_000, "1200", "hex"));
    expect((await sendProtobuf(collector, dense)).status).toBe(503);
    const rest = await collector.request("/api/v1/events", { body: large });
    expect([rest.status, rest.headers.get("retry-after")]).toEqual([503, "1"]);
    const denseRest = await collector.request("/api/v1/events", { body: `[${"{},".repeat(2_000_000)}{}]` });
    expect([denseRest.status, denseRest.headers.get("retry-after")]).toEqual([503, "1"]);
    expect((await sendJson(collector, oneEvent())).status).toBe(200);

    upload.abort();
    await expect.poll(async () => (await sendProtobuf(collector, large)).status).toBe(200);
  });

  test.each(["/v1/traces", "/v1/other", "/v1development/profiles"])(
    "%s, which has no limits, is refused before its body comes",
    async (path) => {
      const upload = await stallHttp(collector, 100 * LIMIT, Buffer.alloc(1), path);
      expect((await upload.answer).status).toBe(404);
      upload.abort();
    },
  );

  test("clients that announce much and send nothing hold nothing", async () => {
    const uploads = await Promise.all([1, 2, 3].map(() => stallHttp(collector, LIMIT, Buffer.alloc(1))));
    expect((await sendProtobuf(collector, padded(24 * MIB))).status).toBe(200);
    for (const upload of uploads) upload.abort();
  });

  test.each(TRANSPORTS)("over $name an event that is merely large is cut and marked", async ({ send, status }) => {
    const id = randomUUID();
    const attributes = { "audit.actor.id": "u_1", "audit.details": { output: "word ".repeat(MIB) } };
    expect((await send(collector, exportRequest([auditRecord(id, attributes)]))).status).toBe(status.ok);
    const event = await storedEvent(collector, id);
    expect(event.actor.id).toBe("u_1");
    expect(event.details.output).toMatch(/^word word .*cut/s);
    expect(JSON.stringify(event).length).toBeLessThan(MIB);
  });

  test("a request of very many events is stored whole, and its rejections are counted across it", async () => {
    const records = Array.from({ length: 21_000 }, (_, index) =>
      auditRecord(`many-${index}`, { "audit.action": index % 10_000 === 0 ? null : "many.events" }),
    );
    const { message } = await sendJson(collector, exportRequest(records));
    expect(message.partialSuccess).toMatchObject({ rejectedLogRecords: "3" });
    expect((await collector.stats({ action: "many.events" })).total).toBe(20_997);
  });

  test("nesting far past the limit is cut and marked, in every form", async () => {
    const levels = 20_000;
    const arrays = "[".repeat(levels) + "]".repeat(levels);
    const anyValues = '{"arrayValue":{"values":['.repeat(levels) + "]}}".repeat(levels);
    for (const [id, body] of [
      ["deep-json", anyValues],
      ["deep-odd", arrays],
    ]) {
      const json = JSON.stringify(exportRequest([auditRecord(id, {}, { body: 0 })])).replace(":0", `:${body}`);
      await sendJson(collector, Buffer.from(json));
    }
    await sendGrpc(collector, exportRequest([auditRecord("deep-text", { "audit.details": arrays })]));

    let value = Buffer.alloc(0);
    for (let level = 0; level < levels / 4; level++) value = delimited(5, delimited(1, value));
    const attribute = (key: string, text: string) =>
      delimited(6, Buffer.concat([delimited(1, Buffer.from(key)), delimited(2, delimited(1, Buffer.from(text)))]));
    const fields = [attribute("audit.action", "a.b"), attribute("audit.record.id", "deep-wire"), delimited(5, value)];
    await sendProtobuf(collector, requestOfScope(delimited(2, Buffer.concat(fields))));

    for (const id of ["deep-json", "deep-odd", "deep-text", "deep-wire"]) {
      expect(JSON.stringify((await storedEvent(collector, id))?.details), id).toMatch(/^\[{28,34}".*cut/);
    }
  });

  test("a stop answers the calls in flight on both protocols", async () => {
    const bodies = STALLS.map(({ name }) => toProtobuf(oneEvent(`last-${name}`)));
    const uploads = await Promise.all(
      STALLS.map(({ stall }, index) => stall(collector, bodies[index].length, bodies[index].subarray(0, 9))),
    );
    const exited = collector.stop();
    await expect.poll(() => collector.request("/healthz").catch(() => "refused")).toBe("refused");
    for (const [index, upload] of uploads.entries()) {
      upload.finish(bodies[index].subarray(9));
      expect((await upload.answer).status).toBe(STALLS[index].status.ok);
    }
    expect(await exited).toBe(0);
    expect(collector.output.stderr).not.toMatch(/failed|Warning/);
  });
});

describe("with a low rate and a short read_timeout", () => {
  let collector: TestCollector;
  beforeAll(async () => {
    const protocols = { http: { read_timeout: "1s" }, grpc: { read_timeout: "1s" } };
    collector = await startCollector({
      config: { receivers: { otlp: { protocols, rate_limit: { requests_per_second: 4 } } } },
    });
  });

  test.concurrent.each(STALLS)("a slow $name sender is told to try again", async ({ stall, status }) => {
    const upload = await stall(collector, 100, Buffer.alloc(1));
    expect(await upload.answer).toEqual({ status: status.unavailable, text: expect.stringContaining("within 1 s") });
    upload.abort();
  });

  test.concurrent.each(["url", "grpcAddress"])("a silent connection to the %s is closed", async (address) => {
    const socket = connect(Number(collector[address].split(":").at(-1)), "127.0.0.1").resume();
    expect(await once(socket, "close")).toEqual([false]);
  });

  test("a token past its rate is told to retry on every protocol, while another is served", async () => {
    const token = await collector.createToken({ role: "ingest" });
    const flood = <Answer>(send: () => Promise<Answer>) => Promise.all(Array.from({ length: 40 }, send));
    const [json, grpc, rest, other] = await Promise.all([
      flood(() => sendJson(collector, {}, { token })),
      flood(() => sendGrpc(collector, {}, { token })),
      flood(() => collector.request("/api/v1/events", { token, body: [] })),
      sendJson(collector, oneEvent()),
    ]);
    expect(other.status).toBe(200);

    const retryInfo = "type.googleapis.com/google.rpc.RetryInfo";
    const throttled = json.find(({ status }) => status === 429);
    expect(throttled.headers.get("retry-after")).toBe("1");
    expect(throttled.message.details).toEqual([{ "@type": retryInfo, retryDelay: "1s" }]);
    const oneSecond = Buffer.from("0a020801", "hex").toString("base64");
    expect(grpc.find(({ status }) => status === 14).message.details).toEqual([
      { typeUrl: retryInfo, value: oneSecond },
    ]);
    expect(rest.find(({ status }) => status === 429).headers.get("retry-after")).toBe("1");
    await expect.poll(async () => (await sendJson(collector, {}, { token })).status).toBe(200);
  });
});
