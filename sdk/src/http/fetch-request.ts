import type { Catalogue } from "../catalogue.js";
import { type AuditLogger, INTERNALS } from "../logger.js";
import type { ClientIpFinder } from "./client-ip.js";
import { type MiddlewareOptions, RequestTrail, UNDECLARED_BODY, UNDECLARED_STATUS } from "./request-audit.js";
import type { MatchedRoute } from "./route.js";

export interface FetchOptions<Source extends unknown[]> extends MiddlewareOptions<Source> {
  /** The connection's other end. Default: where @hono/node-server, Astro and Deno put it. */
  peerAddress?: (...source: Source) => string | undefined;
}

/** A logger, or a function that makes one for each request, as on Cloudflare Workers. */
export type LoggerSource<Actions extends Catalogue, Source extends unknown[]> =
  AuditLogger<Actions> | ((...source: Source) => AuditLogger<Actions>);

export function startTrail<Actions extends Catalogue, Source extends unknown[]>(
  audit: LoggerSource<Actions, Source>,
  options: FetchOptions<Source>,
  findIp: ClientIpFinder,
  request: Request,
  source: Source,
): RequestTrail {
  const logger = typeof audit === "function" ? audit(...source) : audit;
  const header = (name: string): string | null => request.headers.get(name);
  return new RequestTrail(logger[INTERNALS](), options, {
    method: request.method,
    path: new URL(request.url).pathname,
    ip: findIp(peerAddressOf(options, source), header),
    header,
    context: () => options.context?.(...source),
  });
}

function peerAddressOf<Source extends unknown[]>(
  { peerAddress }: FetchOptions<Source>,
  source: Source,
): string | undefined {
  try {
    if (peerAddress) return peerAddress(...source);
    const first = Object(source[0]);
    const server = Object(first.env ?? source[1]);
    return server.incoming?.socket?.remoteAddress ?? server.remoteAddr?.hostname ?? first.clientAddress;
  } catch {
    // Astro's getter throws where its adapter knows no address.
    return undefined;
  }
}

/** Runs the handler unless strict mode refuses it, and finishes the trail however it ends. */
export async function respond(
  trail: RequestTrail,
  request: Request,
  route: MatchedRoute | undefined,
  handle: () => Response | Promise<Response>,
): Promise<Response> {
  const onAbort = (): void => trail.finish();
  request.signal.addEventListener("abort", onAbort);
  try {
    const isRefused = route !== undefined && !trail.admit(route);
    const response = isRefused
      ? Response.json(UNDECLARED_BODY, { status: UNDECLARED_STATUS })
      : await trail.run(handle);
    trail.finish(response?.status ?? 500);
    return response;
  } catch (thrown) {
    // Some frameworks answer with a thrown Response, or with an error that has a status.
    if (!(thrown instanceof Response)) trail.noteError(thrown);
    const { status } = Object(thrown);
    trail.finish(typeof status === "number" ? status : 500);
    throw thrown;
  } finally {
    request.signal.removeEventListener("abort", onAbort);
  }
}
