import type { StoredEvent } from "../../sdk/src/event.js";
import type { OutputType, RetryConfig } from "../config/outputs.js";
import type { Sql } from "../store/sql.js";
import type { Page } from "./follow/pages.js";

/** A sink, and what it is to be given. */
export interface Output {
  /** Its key in the configuration. Its cursor is kept under this name. */
  name: string;
  type: OutputType;
  filter: string | undefined;
  /** A further condition, of the product's own. */
  only?: Sql;
  /** Where it starts while it has no cursor. */
  startAt: "beginning" | "end";
  retry?: RetryConfig;
  sink: Sink;
}

export interface Sink {
  /** How many events a page may hold. Without it, a page holds whole commits. */
  readonly maxEvents?: number;
  /** Called when this collector takes the output up, with what `remember` last gave. */
  recall?(memory: string): void;
  /** Delivers a page in order, and tells of each step once it is safe. After a failure the rest is offered again. */
  deliver(page: Page, signal: AbortSignal): AsyncIterable<Step>;
  /** What must be saved together with the cursor. */
  remember?(): string;
  close?(): Promise<void>;
}

export interface Step {
  /** The page is done up to this event. Without it, the whole page is. */
  last?: StoredEvent;
  delivered: number;
  /** Events that the receiver will not have. */
  dropped?: number;
  /** Asks for the cursor to be saved before the next step. */
  saveNow?: boolean;
}

/** A failure whose message is safe to show: it holds no address, header or answer. */
export class DeliveryError extends Error {
  override name = "DeliveryError";

  constructor(
    message: string,
    readonly details: {
      /** The receiver objects to what the message holds. */
      isRefusal?: boolean;
      retryAfterMillis?: number;
    } = {},
  ) {
    super(message);
  }
}
