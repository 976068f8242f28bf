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
  const onClose = (): void => (response.headersSent ? finish() : finishWithHandler(trail, response));
  response.once("finish", finish).once("close", onClose);
  // The client left while an earlier middleware was at work.
  if (response.closed) onClose();
}

/** A response without a connection emits nothing more, so only the call of `end` shows that the handler is done. */
function finishWithHandler(trail: RequestTrail, response: ServerResponse): void {
  trail.noteClientLeft();
  response.end = new Proxy(response.end, {
    apply(end, self, endArguments) {
      queueMicrotask(() => trail.finish(response.statusCode));
      return Reflect.apply(end, self, endArguments);
    },
  });
}
