import type { BuiltEvent } from "./build-event.js";
import type { AuditError } from "./errors.js";

/** Called once: without an argument when the event is stored, with an error when it never will be. */
export type Settle = (error?: AuditError) => void;

export interface WaitOptions {
  /** The longest wait. */
  timeoutMillis?: number;
}

/** Counts since the logger was made. */
export interface DeliveryStats {
  /** Stored by the collector, those adopted from an earlier process included. */
  delivered: number;
  /** Waiting to be sent. An adopted file counts once its turn comes. */
  pending: number;
  /** Never to be stored. */
  lost: number;
}

/** Where a logger's finished events go. */
export interface Sink {
  send(event: BuiltEvent, settle?: Settle): void;
  /** Passes an error to `onError`, and accounts for the events that it says were lost. */
  report(error: AuditError): void;
  /** Why sending fails at present, if it does. */
  readonly lastFailure?: AuditError | undefined;
  /** Where the runtime would stop a request whose client has left, keeps it running until the work ends. */
  waitUntil?(work: Promise<unknown>): void;
  flush(options?: WaitOptions): Promise<void>;
  shutdown(options?: WaitOptions): Promise<void>;
  stats(): DeliveryStats;
}
