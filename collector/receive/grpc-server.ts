import http2, { type IncomingHttpHeaders, type ServerHttp2Session, type ServerHttp2Stream } from "node:http2";
import type { Server, Socket } from "node:net";
import { bearerToken } from "../auth/authenticator.js";
import { toClient } from "../auth/principal.js";
import type { GrpcConfig } from "../config/receivers.js";
import type { Services } from "../services.js";
import type { Admission } from "./admission.js";
import { PROTOBUF } from "./encodings.js";
import { exportLogs } from "./export-logs.js";
import { cancelAtDeadline, isGrpc, readMessage, sendMessage, sendNotGrpc, sendRefusal } from "./grpc-call.js";
import { notHere, Refusal, toRefusal } from "./refusal.js";
import { headerTimeoutMillis, tlsOptions } from "./tls.js";

const EXPORT_LOGS = "/opentelemetry.proto.collector.logs.v1.LogsService/Export";
const OTHER_SIGNAL = /^\/opentelemetry\.proto\.collector\.(trace|metrics|profiles)\./;
const IDLE_MILLIS = 5 * 60_000;
/** HTTP/2's own window of 64 KiB would hold a distant sender to about 1 MB/s. */
const WINDOW_BYTES = 2 ** 20;
const SESSION_OPTIONS = { settings: { maxConcurrentStreams: 128, initialWindowSize: WINDOW_BYTES } };

type Needs = Pick<Services, "authenticator" | "ingest" | "log">;

/** OTLP/gRPC: `LogsService/Export`. */
export class GrpcServer {
  readonly server: Server;
  private readonly sessions = new Set<ServerHttp2Session>();
  private readonly sockets = new Set<Socket>();

  constructor(
    private readonly config: GrpcConfig,
    private readonly services: Needs,
    private readonly admission: Admission,
  ) {
    const { tls, read_timeout } = config;
    this.server = tls
      ? http2.createSecureServer({ ...SESSION_OPTIONS, ...tlsOptions("grpc", tls, read_timeout) })
      : http2.createServer(SESSION_OPTIONS);
    this.server.on("session", (session) => this.adopt(session));
    this.server.on("stream", (stream, headers) => this.answer(stream, headers));
    this.server.on("connection", (socket) => {
      this.sockets.add(socket.once("close", () => this.sockets.delete(socket)));
    });
  }

  /** Tells every client to make no more calls. A connection ends when its last call does. */
  closeIdleConnections(): void {
    for (const session of this.sessions) session.close();
  }

  closeAllConnections(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  private adopt(session: ServerHttp2Session): void {
    this.sessions.add(session);
    session.setLocalWindowSize(4 * WINDOW_BYTES);
    session.setTimeout(IDLE_MILLIS, () => session.destroy());
    const silence = setTimeout(() => session.destroy(), headerTimeoutMillis(this.config.read_timeout));
    session.once("remoteSettings", () => clearTimeout(silence));
    session.once("close", () => {
      clearTimeout(silence);
      this.sessions.delete(session);
    });
  }

  private async answer(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> {
    // A client that resets its stream is gone, and there is nobody to tell.
    stream.on("error", () => {});
    if (!isGrpc(headers)) return sendNotGrpc(stream);
    cancelAtDeadline(stream, headers);
    try {
      sendMessage(stream, await this.export(stream, headers));
    } catch (error) {
      sendRefusal(stream, toRefusal(error, this.services.log));
    }
  }

  private async export(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<Buffer> {
    if (headers[":path"] !== EXPORT_LOGS) throw unknownMethod(headers[":path"] ?? "");
    const { authenticator, ingest } = this.services;
    const client = toClient(stream.session?.socket.remoteAddress, headers["user-agent"]);
    const sender = await authenticator.authenticate(bearerToken(headers.authorization), { role: "ingest" }, client);
    const upload = this.admission.admit(sender.tokenId, "grpc");
    try {
      const body = await readMessage(stream, headers, upload);
      return PROTOBUF.response(await exportLogs({ body, encoding: PROTOBUF, upload }, sender, ingest));
    } finally {
      upload.release();
    }
  }
}

function unknownMethod(path: string): Refusal {
  const signal = OTHER_SIGNAL.exec(path)?.[1];
  if (signal) return notHere(signal === "trace" ? "traces" : signal);
  return new Refusal("notHere", `The only method here is ${EXPORT_LOGS}.`);
}
