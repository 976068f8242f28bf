import { type QueryParameters, toQuery } from "../state/view.js";

/** The session that calls are made with. state/session.ts keeps it. */
export const credentials: { token?: string; onRefused?: () => void } = {};

export class ApiError extends Error {
  override name = "ApiError";

  constructor(
    message: string,
    /** 0 where there was no answer. */
    readonly status: number,
    /** Where in the filter the mistake is. */
    readonly position?: number,
  ) {
    super(message);
  }

  /** Whether the same call would only be refused again. */
  get isRefusal(): boolean {
    return this.status >= 400 && this.status < 500 && this.status !== 429;
  }
}

export interface CallOptions {
  method?: string;
  query?: QueryParameters;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** Relative, so that a proxy can serve the collector under a path. */
export function apiUrl(path: string, query: QueryParameters = {}): string {
  return `api/v1/${path}${toQuery(query)}`;
}

/** Gives a 2xx answer, and throws `ApiError` on any other. */
export async function send(
  path: string,
  { method, query, body, headers, signal }: CallOptions = {},
): Promise<Response> {
  const { token } = credentials;
  const response = await fetch(apiUrl(path, query), {
    method,
    signal,
    body: body === undefined ? undefined : JSON.stringify(body),
    headers: {
      ...(body !== undefined && { "content-type": "application/json" }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...headers,
    },
  }).catch(() => {
    throw new ApiError("The collector does not answer. Check that it is running.", 0);
  });
  if (response.ok) return response;
  if (response.status === 401 && token === credentials.token) credentials.onRefused?.();
  throw toApiError(await response.text(), response.status);
}

export async function call<Answer>(path: string, options?: CallOptions): Promise<Answer> {
  const response = await send(path, options);
  return (response.status === 204 ? undefined : await response.json()) as Answer;
}

/** Reads a problem document. A proxy's error page is not one. */
export function toApiError(text: string, status?: number): ApiError {
  try {
    const problem: { detail: string; status: number; position?: number } = JSON.parse(text);
    if (problem.detail) return new ApiError(problem.detail, problem.status, problem.position);
  } catch {}
  return new ApiError(
    status ? `The collector answered HTTP ${status}.` : "The collector does not answer.",
    status ?? 0,
  );
}
