import { describeUrl } from "../delivery/endpoint.js";
import { messageOf } from "../errors.js";
import type { CallOptions } from "./types.js";

/** A call that the collector refused or did not answer. */
export class AuditApiError extends Error {
  override readonly name = "AuditApiError";
  /** The HTTP status, or 0 where there was no answer. */
  readonly status: number;

  constructor(status: number, message: string, options?: ErrorOptions) {
    super(message, options);
    this.status = status;
  }
}

export interface Connection {
  base: URL;
  token: string | undefined;
  timeoutMillis: number;
  fetch: typeof fetch;
}

export interface Call extends CallOptions {
  method?: "GET" | "POST" | "DELETE";
  path: string;
  query?: object;
  body?: object;
  headers?: Record<string, string>;
}

/** Gives a successful response. The time-out covers the wait for its headers, so a stream may last. */
export async function call(connection: Connection, request: Call): Promise<Response> {
  const { method = "GET", body, signal } = request;
  const { token, timeoutMillis, fetch: send } = connection;
  const url = toUrl(connection.base, request);
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(new Error(`none within ${timeoutMillis} ms`)), timeoutMillis);
  let response: Response;
  try {
    response = await send(url, {
      method,
      body: body && JSON.stringify(body),
      headers: {
        ...request.headers,
        ...(token && { authorization: `Bearer ${token.trim()}` }),
        ...(body && { "content-type": "application/json" }),
      },
      signal: signal ? AbortSignal.any([signal, timeout.signal]) : timeout.signal,
    });
  } catch (cause) {
    signal?.throwIfAborted();
    const reason = messageOf(Object(cause).cause ?? cause);
    throw new AuditApiError(0, `No answer from ${describeUrl(url)} (${reason}). Check that the collector runs there.`, {
      cause,
    });
  } finally {
    clearTimeout(timer);
  }
  if (response.ok) return response;
  const { detail = response.statusText } = Object(await response.json().catch(() => ({})));
  throw new AuditApiError(response.status, `${method} ${url.pathname} answered ${response.status}: ${detail}`);
}

function toUrl(base: URL, { path, query = {} }: Call): URL {
  const url = new URL(`api/v1/${path}`, base);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(name, value instanceof Date ? value.toISOString() : String(value));
  }
  return url;
}
