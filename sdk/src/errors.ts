/** Why events were lost. Each loss is counted, passed to `onError` and recorded as an `audit.loss` event. */
export type LossCode = "invalid_event" | "spool_full" | "spool_damaged" | "rejected" | "shut_down";

export type AuditErrorCode =
  | LossCode
  | "invalid_details"
  | "spool_unavailable"
  | "spool_foreign"
  | "export_failed"
  | "unauthorized"
  | "attributes_dropped"
  | "context_failed"
  | "undeclared_route"
  | "timeout";

export interface AuditErrorFacts {
  eventId?: string;
  lost?: number;
  queued?: boolean;
  cause?: unknown;
}

/** What `onError` receives, and what `commit` and `flush` reject with. */
export class AuditError extends Error {
  override readonly name = "AuditError";
  readonly code: AuditErrorCode;
  /** The event concerned, where it is a single known one. */
  readonly eventId: string | undefined;
  /** How many events will never be stored because of this. 0 for a warning. */
  readonly lost: number;
  /** True where the event is still waiting and will be sent later. */
  readonly queued: boolean;

  constructor(
    code: AuditErrorCode,
    message: string,
    { eventId, lost = 0, queued = false, cause }: AuditErrorFacts = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.eventId = eventId;
    this.lost = lost;
    this.queued = queued;
  }
}

export type ErrorHandler = (error: AuditError) => void;

const WARNING_INTERVAL_MILLIS = 60_000;

/** Wraps the user's handler so that it can neither throw into the application nor call itself without end. */
export function guardHandler(onError: ErrorHandler = warnSparingly()): ErrorHandler {
  let isRunning = false;
  return (error) => {
    if (isRunning) return;
    isRunning = true;
    try {
      Promise.resolve(onError(error)).catch(() => {});
    } catch {
      // There is nobody left to tell.
    } finally {
      isRunning = false;
    }
  };
}

function warnSparingly(): ErrorHandler {
  const lastWarned = new Map<AuditErrorCode, number>();
  return (error) => {
    if (performance.now() - (lastWarned.get(error.code) ?? -Infinity) < WARNING_INTERVAL_MILLIS) return;
    lastWarned.set(error.code, performance.now());
    console.warn(`otel-audit: ${error.message}`);
  };
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  try {
    const { message, code } = Object(thrown);
    return String(message || code || thrown);
  } catch {
    return "unreadable error";
  }
}
