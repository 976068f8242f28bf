import { AsyncLocalStorage } from "node:async_hooks";
import { type AuditContext, overlay } from "./input.js";

/** It holds a function, because a request's user is often known only after its context was entered. */
const storage = new AsyncLocalStorage<() => AuditContext>();

/** Runs `operation` so that each event recorded in it, at once or later, has these fields unless it gives its own. */
export function withAuditContext<Result>(
  context: AuditContext | (() => AuditContext),
  operation: () => Result,
): Result {
  const outer = storage.getStore();
  return storage.run(() => overlay(outer?.(), typeof context === "function" ? context() : context), operation);
}

export function activeContext(): AuditContext | undefined {
  return storage.getStore()?.();
}
