import { once } from "node:events";
import { type AddressInfo, isIP, type Server } from "node:net";
import { Server as TlsServer } from "node:tls";
import type { FastifyServerOptions } from "fastify";
import type { HttpConfig } from "../config/receivers.js";
import type { Address } from "../config/values.js";
import { codeOf, messageOf, UserError } from "../errors.js";
import { Admission } from "../receive/admission.js";
import { GrpcServer } from "../receive/grpc-server.js";
import { followRenewals, headerTimeoutMillis, tlsOptions } from "../receive/tls.js";
import type { Services } from "../services.js";
import { admitIngestBodies } from "./ingest-bodies.js";
import { createServer } from "./server.js";

/** How long a stop waits for calls in flight before it cuts their connections. */
const STOP_GRACE_MILLIS = 10_000;
const SWEEP_MILLIS = 50;
const TIMEOUT_CHECK_MILLIS = 1000;

export interface Listeners {
  /** Where this machine reaches the HTTP server. */
  url: string;
  /** `host:port`, as bound. */
  httpAddress: string;
  grpcAddress?: string;
  /** Takes no new calls, and resolves when those in flight are answered. */
  close(): Promise<void>;
}

interface Connections {
  closeIdleConnections(): void;
  closeAllConnections(): void;
}

/** Opens the HTTP port and, where it is configured, the gRPC port. */
export async function startListeners(services: Services): Promise<Listeners> {
  const { receivers } = services.config;
  const { http, grpc } = receivers.otlp.protocols;
  const admission = new Admission(receivers);
  const grpcServer = grpc && new GrpcServer(grpc, services, admission);
  const app = await createServer(services, httpOptions(http), async (root) => admitIngestBodies(root, admission));
  await app.ready();

  const renewals = [watchTls("http", app.server, services), watchTls("grpc", grpcServer?.server, services)];

  const close = async (): Promise<void> => {
    for (const stopWatching of renewals) stopWatching?.();
    await Promise.all([
      drain(app.server, app.close()),
      grpcServer && drain(grpcServer, new Promise((resolve) => grpcServer.server.close(resolve))),
    ]);
  };
  try {
    const httpAddress = await bind(app.server, http.endpoint, "--port", () => app.listen(http.endpoint));
    const grpcAddress =
      grpcServer &&
      (await bind(grpcServer.server, grpc.endpoint, "--grpc-port", () =>
        once(grpcServer.server.listen(grpc.endpoint), "listening"),
      ));
    return { url: localUrl(http, httpAddress), httpAddress, grpcAddress, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function httpOptions({ tls, read_timeout }: HttpConfig): FastifyServerOptions {
  const headersTimeout = headerTimeoutMillis(read_timeout);
  // Later than an ingest route's own time-out, whose answer a sender retries. This one is a 408.
  const requestTimeout = headersTimeout + read_timeout + TIMEOUT_CHECK_MILLIS;
  const server = { headersTimeout, requestTimeout, connectionsCheckingInterval: TIMEOUT_CHECK_MILLIS };
  return {
    requestTimeout,
    // Fastify's own 503 is not in OTLP's form, and the store stays open until these calls end.
    return503OnClosing: false,
    ...(tls ? { https: { ...server, ...tlsOptions("http", tls, read_timeout) } } : { http: server }),
  };
}

function watchTls(protocol: "http" | "grpc", server: unknown, { config, log }: Services): (() => void) | undefined {
  const listener = config.receivers.otlp.protocols[protocol];
  if (!listener?.tls || !(server instanceof TlsServer)) return undefined;
  const { tls, read_timeout } = listener;
  return followRenewals(server, tls, () => tlsOptions(protocol, tls, read_timeout), log);
}

/** Gives `host:port`, as bound. */
async function bind(server: Server, wanted: Address, flag: string, listen: () => Promise<unknown>): Promise<string> {
  try {
    await listen();
  } catch (error) {
    throw new UserError(`Cannot listen on ${wanted.host}:${wanted.port}: ${describeBindFailure(error, flag)}`);
  }
  const { family, address, port } = server.address() as AddressInfo;
  return `${family === "IPv6" ? `[${address}]` : address}:${port}`;
}

function describeBindFailure(error: unknown, portFlag: string): string {
  const code = codeOf(error);
  // npm keeps for itself the flags that come before `--`.
  const withFlag = (flag: string): string =>
    process.env.npm_lifecycle_event === "start" ? `\`npm start -- ${flag}\`` : flag;
  const otherPort = withFlag(`${portFlag} PORT`);
  if (code === "EADDRINUSE") {
    return `the port is in use, perhaps by another collector. Stop that, or choose another port with ${otherPort}.`;
  }
  if (code === "EACCES") return `this user may not open that port. Choose one above 1023 with ${otherPort}.`;
  return `${messageOf(error)}. Name an address of this machine, or 0.0.0.0 for all, with ${withFlag("--host ADDRESS")}.`;
}

function localUrl({ tls, endpoint }: HttpConfig, boundAddress: string): string {
  const address = boundAddress.replace(/^(0\.0\.0\.0|\[::\]):/, "127.0.0.1:");
  if (!tls) return `http://${address}`;
  // A certificate is for a name, so a configured name is kept.
  return `https://${isIP(endpoint.host) ? address : address.replace(/^.*:/, `${endpoint.host}:`)}`;
}

/** A kept-alive connection would hold a closed server open, so each is ended as soon as its call is answered. */
async function drain(connections: Connections, closed: Promise<unknown>): Promise<void> {
  const sweep = setInterval(() => connections.closeIdleConnections(), SWEEP_MILLIS);
  const deadline = setTimeout(() => connections.closeAllConnections(), STOP_GRACE_MILLIS);
  try {
    await closed;
  } finally {
    clearInterval(sweep);
    clearTimeout(deadline);
  }
}
