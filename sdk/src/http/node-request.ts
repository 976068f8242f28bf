import type { IncomingMessage, ServerResponse } from "node:http";
import type { ClientIpFinder } from "./client-ip.js";
import type { RequestFacts, RequestTrail } from "./request-audit.js";

export function nodeRequestFacts(request: IncomingMessage, findIp: ClientIpFinder): Omit<RequestFacts, "context"> {
  const header = (name: string): string | undefined => request.headers[name]?.toString();
  return {
    method: request.method ?? "GET",
    path: (request as { originalUrl?: string }).originalUrl ?? request.url ?? "/",
    ip: findIp(request.socket?.remoteAddress, header),
    header,
  };
}

/** Finishes the trail however the response ends. */
export function finishWithResponse(trail: RequestTrail, response: ServerResponse): void {
  const finish = (): void => trail.finish(response.writableEnded ? response.statusCode : undefined);
  response.once("finish", finish).once("close", finish);
  // The client left while an earlier middleware was at work. The route still gets its turn to be named.
  if (response.closed) setImmediate(finish);
}
