import { useCallback, useEffect, useState } from "preact/hooks";
import type { QueryParameters } from "../state/view.js";
import { type ApiError, apiUrl, call } from "./client.js";

export interface Resource<Answer> {
  /** The last answer. It stays while the next one loads, so that the page does not jump. */
  data?: Answer;
  error?: ApiError;
  /** Whether `data` is missing, or answers an earlier question. A reload of the same question is quiet. */
  isStale: boolean;
  isLoading: boolean;
  reload(): void;
}

/** The answer to a GET, asked again when the question changes. An overtaken call is cancelled. No `path`, no call. */
export function useResource<Answer>(path: string | undefined, query?: QueryParameters): Resource<Answer> {
  const url = path && apiUrl(path, query);
  const [round, setRound] = useState(0);
  const [settled, setSettled] = useState<{ url?: string; round?: number; data?: Answer; error?: ApiError }>({});

  useEffect(() => {
    if (!path) return;
    const overtaken = new AbortController();
    const settle = (result: { data?: Answer; error?: ApiError }): void => {
      if (!overtaken.signal.aborted) setSettled({ url, round, ...result });
    };
    call<Answer>(path, { query, signal: overtaken.signal }).then(
      (data) => settle({ data }),
      (error: ApiError) => settle({ error }),
    );
    return () => overtaken.abort();
  }, [url, round]);

  const isLoading = settled.url !== url || settled.round !== round;
  return {
    data: settled.data,
    error: isLoading ? undefined : settled.error,
    isStale: settled.url !== url || (isLoading && settled.data === undefined),
    isLoading: path !== undefined && isLoading,
    reload: useCallback(() => setRound((last) => last + 1), []),
  };
}
