import { AsyncLocalStorage } from "node:async_hooks";
import { withAuditContext } from "../context.js";
import { AuditError } from "../errors.js";
import { newEventId } from "../id.js";
import { type AuditContext, type EventFields, type EventInput, enrich, overlay } from "../input.js";
import type { LoggerInternals } from "../logger.js";
import type { WaitOptions } from "../sink.js";
import { cutText } from "../values.js";
import type { HeaderReader, ProxyOptions } from "./client-ip.js";
import { type Declaration, isMutating, type MatchedRoute, pathWithoutSecrets, targetOf } from "./route.js";

/** The options of every middleware. `Source` is the framework's request, or its handler's arguments. */
export interface MiddlewareOptions<Source extends unknown[]> extends ProxyOptions {
  /** Says who is calling. It is asked each time an event is recorded, so authentication may run later. */
  context?: (...source: Source) => AuditContext | undefined;
  /** Also records GET, HEAD and OPTIONS. A route that declares an action is recorded anyway. Default false. */
  reads?: boolean;
  /** Answers 500 for a mutating route that declares no action, before its handler runs. Default false. */
  strict?: boolean;
}

/** The request's event, as its handler sees it. */
export interface RequestAudit {
  /** Adds to the event. Actor, tenant and session also reach the other events recorded in this request. */
  set(fields: EventFields): void;
  /** Stores the event now and not at the response, and rejects where it cannot. For failing closed. */
  commit(fields?: EventFields, options?: WaitOptions): Promise<string>;
}

export interface RequestFacts {
  method: string;
  path: string;
  ip: string | undefined;
  header: HeaderReader;
  context(): AuditContext | undefined;
}

export const UNDECLARED_STATUS = 500;
export const UNDECLARED_BODY = { error: "This route declares no audit action, so it was not run." };

/** How long a handler whose client has left may take to say how it ended. */
const HANDLER_GRACE_MILLIS = 5000;

const current = new AsyncLocalStorage<RequestAudit>();

/** The event of the request being handled, for code that has no request object at hand. */
export function requestAudit(): RequestAudit | undefined {
  return current.getStore();
}

/** Follows one request, and records at most one event for it. */
export class RequestTrail implements RequestAudit {
  readonly #logger: LoggerInternals;
  readonly #options: { reads?: boolean; strict?: boolean };
  readonly #facts: RequestFacts;
  readonly #base: AuditContext;
  readonly #startedAt = performance.now();
  /** A response ends in its socket's async context, which can be another request's. */
  readonly #inStartingContext = AsyncLocalStorage.snapshot();
  #route: MatchedRoute | undefined;
  #fields: EventFields = {};
  #error: unknown;
  #isRecorded = false;
  #graceTimer: NodeJS.Timeout | undefined;

  constructor(logger: LoggerInternals, options: { reads?: boolean; strict?: boolean }, facts: RequestFacts) {
    this.#logger = logger;
    this.#options = options;
    this.#facts = facts;
    this.#base = {
      client: { ip: facts.ip, userAgent: facts.header("user-agent") ?? undefined },
      requestId: cutText(facts.header("x-request-id") || newEventId(), 128),
    };
  }

  set(fields: EventFields): void {
    this.#fields = enrich(this.#fields, fields);
  }

  commit(fields: EventFields = {}, options?: WaitOptions): Promise<string> {
    this.set(fields);
    this.#isRecorded = true;
    return this.#logger.unchecked.commit(this.#toEvent({}), options);
  }

  /** Runs the rest of the request with its actor, client and request id in the async context. */
  run<Result>(operation: () => Result): Result {
    return current.run(this, () => withAuditContext(() => this.#context(), operation));
  }

  /** Notes the route that is about to run. False means that strict mode refuses it. */
  admit(route: MatchedRoute): boolean {
    this.#route = route;
    const { method } = this.#facts;
    if (!this.#options.strict || route.declaration !== undefined || !isMutating(method)) return true;
    const message = `${method} ${route.pattern ?? "handler"} declares no audit action. Declare one, or mark the route as skipped.`;
    this.#error = { type: "undeclared_route", message };
    this.#logger.report(new AuditError("undeclared_route", message));
    return false;
  }

  noteError(error: unknown): void {
    this.#error ??= error;
  }

  /** The handler goes on without its client. Hanging up must not keep its actor or its result out of the trail. */
  noteClientLeft(): void {
    if (!this.#isRecorded) this.#graceTimer ??= setTimeout(() => this.finish(), HANDLER_GRACE_MILLIS);
  }

  /** Keeps a serverless runtime from stopping the request before `work` has ended. */
  outlive(work: Promise<unknown>): void {
    this.#logger.waitUntil(work.catch(() => {}));
  }

  /** Call with the response's status, or with none where there will be no whole response. Only the first call counts. */
  finish(status?: number): void {
    clearTimeout(this.#graceTimer);
    if (this.#isRecorded) return;
    this.#isRecorded = true;
    const isDenied = status === 401 || status === 403;
    if (!isDenied && !this.#isWanted()) return;
    const ending = status === undefined ? this.#droppedEnding() : this.#answeredEnding(status, isDenied);
    this.#inStartingContext(() => this.#logger.unchecked.record(this.#toEvent(ending)));
  }

  #isWanted(): boolean {
    const declaration = this.#route?.declaration;
    if (declaration || this.#fields.action) return true;
    return declaration !== false && (isMutating(this.#facts.method) || this.#options.reads === true);
  }

  /** The handler may yet succeed or fail, so the outcome is unknown. */
  #droppedEnding(): EventFields {
    const error = { type: "connection_closed", message: "The connection closed before the response was complete." };
    return this.#error ? { outcome: "failure", error: this.#error } : { outcome: "unknown", error };
  }

  #answeredEnding(status: number, isDenied: boolean): EventFields {
    const attributes = {
      "http.response.status_code": status,
      "audit.duration_ms": Math.round(performance.now() - this.#startedAt),
      "audit.connection_closed": this.#graceTimer && true,
      "audit.attempted_action": isDenied && !this.#fields.action ? this.#routeAction() : undefined,
    };
    if (status < 400 && !this.#error) return { attributes };
    const error = this.#error ?? { type: String(status) };
    return { action: isDenied ? "access.denied" : undefined, outcome: "failure", error, attributes };
  }

  #routeAction(): string {
    return (this.#route?.declaration as Declaration | undefined)?.action ?? `http.${this.#facts.method.toLowerCase()}`;
  }

  #toEvent(ending: EventFields): EventInput {
    const { method } = this.#facts;
    const path = pathWithoutSecrets(this.#facts.path, this.#route?.params);
    const request: EventFields = {
      action: this.#routeAction(),
      target: this.#route && targetOf(this.#route),
      summary: `${method} ${path}`,
      attributes: { "http.request.method": method, "http.route": this.#route?.pattern, "url.path": path },
    };
    const event = overlay(overlay(overlay(this.#context(), request), ending), this.#fields);
    // A handler that announced success and then threw has not succeeded.
    if (this.#error && ending.outcome === "failure") event.outcome = "failure";
    return event as EventInput;
  }

  #context(): AuditContext {
    const { actor, tenant, sessionId } = this.#fields;
    return overlay(overlay(this.#base, this.#callerContext()), { actor, tenant, sessionId });
  }

  #callerContext(): AuditContext {
    try {
      return this.#facts.context() ?? {};
    } catch (cause) {
      const message = `The middleware's context function threw, so an event has no actor. See this error's cause.`;
      this.#logger.report(new AuditError("context_failed", message, { cause }));
      return {};
    }
  }
}
