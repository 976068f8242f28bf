import { type BuiltEvent, buildEvent } from "./build-event.js";
import { type Catalogue, findProblem } from "./catalogue.js";
import { type MirrorConsole, mirror } from "./console-mirror.js";
import { activeContext } from "./context.js";
import { AuditError, messageOf } from "./errors.js";
import { newEventId } from "./id.js";
import { type AuditContext, type EventFields, type EventInput, enrich, overlay } from "./input.js";
import { createRedactor, type RedactionOptions, type Redactor } from "./redaction/index.js";
import type { DeliveryStats, Settle, Sink, WaitOptions } from "./sink.js";
import { LONGEST_TIMER_MILLIS } from "./time.js";

/** The options that every kind of logger takes. */
export interface LoggerOptions<Actions extends Catalogue = Catalogue> {
  /** The actions that may be recorded, with their `details`. Default: any. */
  actions?: Actions;
  /** Adds to the redaction rules, or turns redaction off. Default: the built-in rules. */
  redaction?: RedactionOptions | false;
  /** Also writes each event as one line, to `console` or to the logger given. Default false. */
  console?: boolean | MirrorConsole;
  /** How long `commit` waits. Default 10,000. */
  commitTimeoutMillis?: number;
}

/** What a logger shares with those that `with` makes from it. */
interface Shared {
  sink: Sink;
  actions: Catalogue | undefined;
  redactor: Redactor | undefined;
  console: MirrorConsole | undefined;
  commitTimeoutMillis: number;
}

/** Lets the operation inside `track` add what it learns to its event. */
export interface EventDraft {
  set(fields: Omit<EventFields, "action">): void;
}

/** For the middleware, whose own actions (`http.post`, `access.denied`) need not be in the catalogue. */
export const INTERNALS = Symbol("otel-audit.internals");

export interface LoggerInternals {
  unchecked: AuditLogger;
  report(error: AuditError): void;
  waitUntil(work: Promise<unknown>): void;
}

export function loggerFor<Actions extends Catalogue>(
  sink: Sink,
  options: LoggerOptions<Actions>,
): AuditLogger<Actions> {
  return new AuditLogger({
    sink,
    actions: options.actions,
    redactor: options.redaction === false ? undefined : createRedactor(options.redaction),
    console: options.console === true ? console : options.console || undefined,
    commitTimeoutMillis: options.commitTimeoutMillis ?? 10_000,
  });
}

export class AuditLogger<Actions extends Catalogue = Catalogue> {
  readonly #shared: Shared;
  readonly #bound: AuditContext | undefined;

  constructor(shared: Shared, bound?: AuditContext) {
    this.#shared = shared;
    this.#bound = bound;
  }

  /** Records an event and gives its id. It never throws and never waits for the network. */
  record(event: EventInput<Actions>): string {
    try {
      const fields = this.#gather(event);
      const built = this.#build(fields);
      const problem = this.#findProblem(fields);
      if (problem instanceof Promise) void problem.then((found) => found && this.#reportProblem(built, found));
      // Evidence in the wrong shape is still evidence, so it is kept and marked.
      else if (problem)
        built.attributes = { ...built.attributes, "audit.invalid.details": this.#reportProblem(built, problem) };
      this.#send(built);
      return built.id;
    } catch (cause) {
      return this.#reportInvalid(cause).eventId as string;
    }
  }

  /**
   * Records an event and resolves with its id once the collector has stored it. Otherwise it rejects with an
   * `AuditError`, whose `queued` says whether the event will still be sent.
   */
  async commit(event: EventInput<Actions>, options: WaitOptions = {}): Promise<string> {
    let fields: EventFields;
    let built: BuiltEvent;
    try {
      fields = this.#gather(event);
      built = this.#build(fields);
    } catch (cause) {
      throw this.#reportInvalid(cause);
    }
    const found = this.#findProblem(fields);
    const problem = found instanceof Promise ? await found : found;
    if (problem) throw this.#reportInvalid(`${built.action} does not fit the catalogue: ${problem}`);
    await this.#sendAndWait(built, options.timeoutMillis ?? this.#shared.commitTimeoutMillis);
    return built.id;
  }

  /** Runs an operation, records its success or failure, and passes on its result or error. */
  track<Result>(event: EventInput<Actions>, operation: (draft: EventDraft) => Result): Tracked<Result> {
    let fields = enrich({}, event);
    const startedAt = performance.now();
    const finish = (ending: EventFields): void => {
      const attributes = { "audit.duration_ms": Math.round(performance.now() - startedAt) };
      this.record(overlay(fields, { ...ending, attributes }) as EventInput<Actions>);
    };
    const succeed = <Value>(value: Value): Value => {
      finish({});
      return value;
    };
    const fail = (error: unknown): never => {
      finish({ outcome: "failure", error });
      throw error;
    };
    const set = (more: EventFields): void => {
      fields = enrich(fields, more);
    };
    try {
      const result = operation({ set });
      return (isThenable(result) ? Promise.resolve(result).then(succeed, fail) : succeed(result)) as Tracked<Result>;
    } catch (error) {
      return fail(error);
    }
  }

  /** A logger whose events have these fields unless they give their own. It shares this logger's delivery. */
  with(context: AuditContext): AuditLogger<Actions> {
    return new AuditLogger(this.#shared, overlay(this.#bound, { ...context }));
  }

  /** Resolves once all that was recorded so far is stored or reported lost. Rejects after 30 s without progress. */
  flush(options?: WaitOptions): Promise<void> {
    return this.#shared.sink.flush(options);
  }

  /** Sends what it can, leaves the rest in the spool for the next start, and never rejects. */
  shutdown(options?: WaitOptions): Promise<void> {
    return this.#shared.sink.shutdown(options);
  }

  stats(): DeliveryStats {
    return this.#shared.sink.stats();
  }

  [INTERNALS](): LoggerInternals {
    return {
      unchecked: new AuditLogger({ ...this.#shared, actions: undefined }, this.#bound),
      report: (error) => this.#shared.sink.report(error),
      waitUntil: (work) => this.#shared.sink.waitUntil?.(work),
    };
  }

  #gather(event: EventFields): EventFields {
    const own = overlay(this.#bound, event);
    try {
      return overlay(activeContext(), own);
    } catch (cause) {
      const message = `The audit context threw, so an event is recorded without it: ${this.#redact(messageOf(cause))}`;
      this.#shared.sink.report(new AuditError("context_failed", message, { cause }));
      return own;
    }
  }

  #build(fields: EventFields): BuiltEvent {
    const event = buildEvent(fields);
    return (this.#shared.redactor?.event(event) as BuiltEvent | undefined) ?? event;
  }

  #findProblem({ action = "", details }: EventFields): ReturnType<typeof findProblem> {
    return this.#shared.actions && findProblem(this.#shared.actions, action, details);
  }

  #send(event: BuiltEvent, settle?: Settle): void {
    this.#shared.sink.send(event, settle);
    try {
      if (this.#shared.console) mirror(event, this.#shared.console);
    } catch {
      // The mirror is a convenience, and the event is already on its way.
    }
  }

  #sendAndWait(event: BuiltEvent, timeoutMillis: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => {
          const cause = this.#shared.sink.lastFailure;
          const message = `Event ${event.id} was not confirmed within ${timeoutMillis} ms. It stays queued and will be sent later.`;
          const facts = { eventId: event.id, queued: true, cause };
          reject(new AuditError("timeout", cause ? `${message} ${cause.message}` : message, facts));
        },
        Math.min(timeoutMillis, LONGEST_TIMER_MILLIS),
      );
      this.#send(event, (error) => {
        clearTimeout(timer);
        if (error) reject(error);
        else resolve();
      });
    });
  }

  /** Gives the problem in a form that is safe to store. */
  #reportProblem(event: BuiltEvent, problem: string): string {
    const redacted = this.#redact(problem);
    const message = `${event.action} does not fit the catalogue: ${redacted}. The event is recorded all the same.`;
    this.#shared.sink.report(new AuditError("invalid_details", message, { eventId: event.id, queued: true }));
    return redacted;
  }

  #reportInvalid(cause: unknown): AuditError {
    const message = `An event was not recorded: ${this.#redact(messageOf(cause))}.`;
    const error = new AuditError("invalid_event", message, { eventId: newEventId(), lost: 1 });
    this.#shared.sink.report(error);
    return error;
  }

  #redact(text: string): string {
    return this.#shared.redactor?.text(text) ?? text;
  }
}

/** A query builder and its kin are awaited, so they come back as promises. */
type Tracked<Result> = Result extends PromiseLike<infer Value> ? Promise<Value> : Result;

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}
