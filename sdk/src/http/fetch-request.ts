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

type Handle = () => Response | Promise<Response>;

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
export function respond(
  trail: RequestTrail,
  request: Request,
  route: MatchedRoute | undefined,
  handle: Handle,
): Promise<Response> {
  const onAbort = (): void => trail.noteClientLeft();
  if (request.signal.aborted) onAbort();
  else request.signal.addEventListener("abort", onAbort);
  const isRefused = route !== undefined && !trail.admit(route);
  const refuse: Handle = () => Response.json(UNDECLARED_BODY, { status: UNDECLARED_STATUS });
  const responding = runAndFinish(trail, isRefused ? refuse : handle);
  trail.outlive(responding);
  return responding.finally(() => request.signal.removeEventListener("abort", onAbort));
}

async function runAndFinish(trail: RequestTrail, handle: Handle): Promise<Response> {
  try {
    const response = await trail.run(handle);
    trail.finish(response?.status ?? 500);
    return response;
  } catch (thrown) {
    const status = statusOfThrownAnswer(thrown);
    if (status === undefined) trail.noteError(thrown);
    trail.finish(status ?? 500);
    throw thrown;
  }
}

/** Some frameworks answer by throwing: a Response, an object with a status, or Next.js's errors with a digest. */
function statusOfThrownAnswer(thrown: unknown): number | undefined {
  const { status, digest } = Object(thrown);
  // An Error's status is as likely to be that of a call that the handler made.
  if (!(thrown instanceof Error)) return typeof status === "number" ? status : undefined;
  const code = /^NEXT_(?:REDIRECT|HTTP_ERROR_FALLBACK);(?:.*;)?(\d{3});?$/.exec(String(digest))?.[1];
  return code ? Number(code) : undefined;
}
