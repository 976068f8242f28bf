import { useEffect, useRef } from "preact/hooks";
import type { Resource } from "./use-resource.js";

/** Reloads a resource after `version` has changed. It waits for a load in flight, so a slow search still ends. */
export function useRefresh({ isLoading, reload }: Resource<unknown>, version: number, leastGapMillis = 0): void {
  const last = useRef({ version, at: Number.NEGATIVE_INFINITY });
  useEffect(() => {
    if (isLoading || last.current.version === version) return;
    const refresh = (): void => {
      last.current = { version, at: performance.now() };
      reload();
    };
    const timer = setTimeout(refresh, Math.max(0, last.current.at + leastGapMillis - performance.now()));
    return () => clearTimeout(timer);
  }, [version, isLoading]);
}

/** Reloads a resource again and again, while the tab is in view. */
export function usePolling({ isLoading, reload }: Resource<unknown>, gapMillis: number | undefined): void {
  useEffect(() => {
    if (isLoading || gapMillis === undefined) return;
    const timer = setInterval(() => document.hidden || reload(), gapMillis);
    return () => clearInterval(timer);
  }, [isLoading, gapMillis]);
}
