import type { AddressInfo } from "node:net";
import { codeOf, messageOf, UserError } from "../errors.js";
import type { Services } from "../services.js";
import { createServer } from "./server.js";

export interface Listeners {
  /** Where this machine reaches the HTTP server. */
  url: string;
  /** `host:port`, as bound. */
  httpAddress: string;
  grpcAddress?: string;
  /** Takes no new calls, and resolves when those in flight are answered. */
  close(): Promise<void>;
}

export async function startListeners(services: Services): Promise<Listeners> {
  const { host, port } = services.config.receivers.otlp.protocols.http.endpoint;
  const app = await createServer(services);
  try {
    await app.listen({ host, port });
  } catch (error) {
    const cause = codeOf(error) === "EADDRINUSE" ? "the port is in use" : messageOf(error);
    throw new UserError(`Cannot listen on ${host}:${port}: ${cause}. Choose another with --port.`);
  }
  const bound = app.server.address() as AddressInfo;
  const httpAddress = `${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
  const url = `http://${httpAddress.replace(/^(0\.0\.0\.0|\[::\]):/, "127.0.0.1:")}`;
  return { url, httpAddress, close: () => app.close() };
}
