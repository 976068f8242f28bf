import type { BuiltEvent } from "./build-event.js";
import type { Catalogue } from "./catalogue.js";
import { AuditError } from "./errors.js";
import { type AuditLogger, type LoggerOptions, loggerFor } from "./logger.js";
import type { Sink } from "./sink.js";

export interface TestRecorder {
  /** What was recorded, after conversion and redaction: what a collector would be sent. */
  readonly events: BuiltEvent[];
  /** What `onError` would have been given. */
  readonly errors: AuditError[];
  /** While true, `commit` rejects at once as it does after a time-out. For testing code that fails closed. */
  failCommits: boolean;
  /** Empties `events` and `errors`. */
  clear(): void;
}

/** A logger that keeps its events in memory, and uses neither disk nor network. */
export function createTestAuditLogger<Actions extends Catalogue = Catalogue>(
  options: LoggerOptions<Actions> = {},
): AuditLogger<Actions> & TestRecorder {
  const events: BuiltEvent[] = [];
  const errors: AuditError[] = [];
  const sink: Sink = {
    send(event, settle) {
      events.push(event);
      const facts = { eventId: event.id, queued: true };
      settle?.(
        logger.failCommits ? new AuditError("timeout", "failCommits is set on the test logger.", facts) : undefined,
      );
    },
    report: (error) => errors.push(error),
    flush: async () => {},
    shutdown: async () => {},
    stats: () => ({ delivered: events.length, pending: 0, lost: errors.reduce((sum, error) => sum + error.lost, 0) }),
  };
  const clear = (): void => {
    events.length = 0;
    errors.length = 0;
  };
  const logger = Object.assign(loggerFor(sink, options), { events, errors, failCommits: false as boolean, clear });
  return logger;
}
