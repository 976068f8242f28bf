// Sends OTLP requests to a test collector over each transport, and gives the answers one shape.
import { type ChannelCredentials, Client, type ClientOptions, credentials, Metadata } from "@grpc/grpc-js";
import type { TestCollector } from "../support/collector.js";
import { fromProtobuf, type Message, toJson, toProtobuf } from "./otlp-request.js";

export const EXPORT_LOGS = "/opentelemetry.proto.collector.logs.v1.LogsService/Export";
export const PROTOBUF_TYPE = "application/x-protobuf";

export interface Answer {
  /** The HTTP status, or the gRPC code. */
  status: number;
  /** The `ExportLogsServiceResponse` or the `google.rpc.Status`. */
  message: Message;
  headers?: Headers;
}

export interface SendOptions {
  /** Default: the admin's. Null for none. */
  token?: string | null;
  path?: string;
  headers?: Record<string, string>;
  channel?: ClientOptions;
  tls?: ChannelCredentials;
}

type Send = (collector: TestCollector, request: Message | Buffer, options?: SendOptions) => Promise<Answer>;

export const sendJson: Send = async (collector, request, { path = "/v1/logs", ...options } = {}) => {
  const body = Buffer.isBuffer(request) ? request : toJson(request);
  const { status, body: message, headers } = await collector.request(path, { ...options, body });
  return { status, message, headers };
};

export const sendProtobuf: Send = async (collector, request, { path = "/v1/logs", ...options } = {}) => {
  const { status, bytes, headers } = await collector.request(path, {
    ...options,
    body: Buffer.isBuffer(request) ? request : toProtobuf(request),
    headers: { "content-type": PROTOBUF_TYPE, ...options.headers },
  });
  return { status, message: fromProtobuf(status === 200 ? "ExportLogsServiceResponse" : "Status", bytes), headers };
};

export const sendGrpc: Send = (collector, request, options = {}) => {
  const { token = collector.adminToken, path = EXPORT_LOGS, channel, tls = credentials.createInsecure() } = options;
  const client = new Client(collector.grpcAddress, tls, { "grpc.use_local_subchannel_pool": 1, ...channel });
  const metadata = new Metadata();
  if (token) metadata.set("authorization", `Bearer ${token}`);
  const same = (bytes: Buffer) => bytes;
  const body = Buffer.isBuffer(request) ? request : toProtobuf(request);
  return new Promise((resolve) => {
    client.makeUnaryRequest(path, same, same, body, metadata, (error, response) => {
      client.close();
      if (!error) return resolve({ status: 0, message: fromProtobuf("ExportLogsServiceResponse", response) });
      const [details] = error.metadata.get("grpc-status-details-bin");
      const status = details ? fromProtobuf("Status", details as Buffer) : {};
      resolve({ status: error.code, message: { ...status, message: error.details } });
    });
  });
};

const HTTP = { ok: 200, malformed: 400, noToken: 401, forbidden: 403, tooLarge: 413, throttled: 429, unavailable: 503 };
const GRPC = { ok: 0, malformed: 3, noToken: 16, forbidden: 7, tooLarge: 8, throttled: 14, unavailable: 14 };

export const TRANSPORTS = [
  { name: "JSON", send: sendJson, status: HTTP },
  { name: "protobuf", send: sendProtobuf, status: HTTP },
  { name: "gRPC", send: sendGrpc, status: GRPC },
];

export async function storedEvent(collector: TestCollector, id: string) {
  const { status, body } = await collector.request(`/api/v1/events/${encodeURIComponent(id)}`);
  return status === 200 ? body : undefined;
}
