export const isFramed = window.self !== window.top;

/**
 * A frame keeps to its own tab, so that it never picks up the session of someone who is signed in at the top level.
 * A browser may deny storage altogether: the page then works until it is loaded again.
 */
function withStorage<Result>(work: (storage: Storage) => Result): Result | undefined {
  try {
    return work(isFramed ? sessionStorage : localStorage);
  } catch {
    return undefined;
  }
}

/** Collectors behind one proxy share an origin, and differ in their path. */
function keyOf(name: string): string {
  return `otel-audit:${location.pathname}:${isFramed ? "frame:" : ""}${name}`;
}

export function recall(name: string): string | undefined {
  return withStorage((storage) => storage.getItem(keyOf(name))) ?? undefined;
}

export function remember(name: string, value: string | undefined): void {
  withStorage((storage) =>
    value === undefined ? storage.removeItem(keyOf(name)) : storage.setItem(keyOf(name), value),
  );
}
