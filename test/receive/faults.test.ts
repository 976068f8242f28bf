import pino from "pino";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { type Collector, startCollector } from "../../dist/collector/collector.js";
import { configSchema } from "../../dist/collector/config/schema.js";
import { scratchDirectory, type TestCollector } from "../support/collector.js";
import { auditRecord, exportRequest, toJson } from "./otlp-request.js";
import { sendGrpc } from "./senders.js";

const adminToken = "a-token-that-is-long-enough-for-the-test";
let collector: Collector;

// In this process, so that a fault can be put into the real pipeline.
beforeAll(async () => {
  const endpoint = "127.0.0.1:0";
  const config = configSchema.parse({
    receivers: { otlp: { protocols: { http: { endpoint }, grpc: { endpoint } } } },
    extensions: { file_storage: { directory: scratchDirectory() } },
  });
  collector = await startCollector({ config, log: pino({ level: "silent" }), adminToken });
});
afterAll(() => collector.stop("test"));

describe.each([
  ["the store", () => vi.spyOn(collector.services.chain, "append")],
  ["the pipeline", () => vi.spyOn(collector.services.ingest, "submit")],
  ["authentication", () => vi.spyOn(collector.services.authenticator, "authenticate")],
])("an unforeseen fault in %s", (part, spy) => {
  test("is answered as one to retry, never 500, and the retry succeeds", async () => {
    const { url, grpcAddress } = collector.listeners;
    const request = exportRequest([auditRecord(part)]);
    const headers = { authorization: `Bearer ${adminToken}`, "content-type": "application/json" };
    const post = () => fetch(`${url}/v1/logs`, { method: "POST", headers, body: toJson(request) });

    const fault = spy().mockRejectedValue(new TypeError("internal detail"));
    const response = await post();
    const call = await sendGrpc({ grpcAddress, adminToken } as TestCollector, request);
    fault.mockRestore();

    expect([response.status, response.headers.get("retry-after"), call.status]).toEqual([503, "1", 14]);
    expect(await response.json()).toMatchObject({ code: 14, message: expect.not.stringContaining("internal detail") });
    expect((await post()).status).toBe(200);
  });
});
