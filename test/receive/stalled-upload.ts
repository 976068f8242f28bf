import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { text } from "node:stream/consumers";
import type { TestCollector } from "../support/collector.js";
import { EXPORT_LOGS, PROTOBUF_TYPE } from "./senders.js";

/** A request that has announced its length and sent only a part. */
export interface StalledUpload {
  /** The HTTP status or gRPC code, and the text that came with it. */
  answer: Promise<{ status: number; text: string }>;
  finish(rest: Buffer): void;
  abort(): void;
}

/** Resolves once the collector has the headers and the part has left this process. */
export async function stallHttp(
  collector: TestCollector,
  length: number,
  part: Buffer,
  path = "/v1/logs",
): Promise<StalledUpload> {
  const request = http.request(collector.url + path, {
    method: "POST",
    agent: new http.Agent({ keepAlive: true }),
    headers: {
      authorization: `Bearer ${collector.adminToken}`,
      "content-type": PROTOBUF_TYPE,
      "content-length": length,
      expect: "100-continue",
    },
  });
  const answer: StalledUpload["answer"] = new Promise((resolve) => {
    request.on("response", async (response) => resolve({ status: response.statusCode, text: await text(response) }));
    request.on("error", (error) => resolve({ status: -1, text: error.message }));
  });
  await once(request, "continue");
  await Promise.race([answer, new Promise((resolve) => request.write(part, resolve))]);
  return { answer, finish: (rest) => request.end(rest), abort: () => request.destroy() };
}

export async function stallGrpc(collector: TestCollector, length: number, part: Buffer): Promise<StalledUpload> {
  const session = http2.connect(`http://${collector.grpcAddress}`, { maxSessionMemory: 256 }).on("error", () => {});
  const stream = session.request({
    ":method": "POST",
    ":path": EXPORT_LOGS,
    "content-type": "application/grpc",
    authorization: `Bearer ${collector.adminToken}`,
  });
  const answer: StalledUpload["answer"] = new Promise((resolve) => {
    const read = ({ "grpc-status": code, "grpc-message": message = "" }) =>
      code && resolve({ status: Number(code), text: message });
    stream.on("response", read).on("trailers", read).resume();
    stream.on("error", (error) => resolve({ status: -1, text: error.message }));
  });
  const prefix = Buffer.alloc(5);
  prefix.writeUInt32BE(length, 1);
  await new Promise((resolve) => stream.write(prefix, resolve));
  await Promise.race([answer, new Promise((resolve) => stream.write(part, resolve))]);
  // A ping is answered after the frames before it were read.
  await new Promise((resolve) => session.ping(resolve));
  return { answer, finish: (rest) => stream.end(rest), abort: () => session.destroy() };
}

export const STALLS = [
  { name: "HTTP", stall: stallHttp, status: { ok: 200, tooLarge: 413, unavailable: 503 } },
  { name: "gRPC", stall: stallGrpc, status: { ok: 0, tooLarge: 8, unavailable: 14 } },
];
