import type { Logger } from "pino";
import { AccessError } from "../auth/authenticator.js";
import { UnavailableError } from "../errors.js";

/** How each kind of refusal is told to a sender. OTLP clients retry 429, 503 and UNAVAILABLE, and drop the rest. */
const STATUS = {
  malformed: { http: 400, grpc: 3 }, // INVALID_ARGUMENT
  badFrame: { http: 400, grpc: 13 }, // INTERNAL
  unauthenticated: { http: 401, grpc: 16 }, // UNAUTHENTICATED
  forbidden: { http: 403, grpc: 7 }, // PERMISSION_DENIED
  notHere: { http: 404, grpc: 12 }, // UNIMPLEMENTED
  wrongMethod: { http: 405, grpc: 12 }, // UNIMPLEMENTED
  tooLarge: { http: 413, grpc: 8 }, // RESOURCE_EXHAUSTED, which without RetryInfo is final
  unsupported: { http: 415, grpc: 12 }, // UNIMPLEMENTED
  throttled: { http: 429, grpc: 14 }, // UNAVAILABLE
  unavailable: { http: 503, grpc: 14 }, // UNAVAILABLE
  // Not 408: a slow network is a passing fault, and clients would drop the events.
  tooSlow: { http: 503, grpc: 14 }, // UNAVAILABLE
} as const;

export type RefusalKind = keyof typeof STATUS;

/** A whole request is turned away. The message is for the sender. */
export class Refusal extends Error {
  readonly statusCode: number;
  readonly grpcCode: number;
  /** Set where the sender should send the request again. */
  readonly retryAfterSeconds: number | undefined;

  constructor(
    readonly kind: RefusalKind,
    message: string,
  ) {
    super(message);
    this.statusCode = STATUS[kind].http;
    this.grpcCode = STATUS[kind].grpc;
    this.retryAfterSeconds = this.grpcCode === STATUS.unavailable.grpc ? 1 : undefined;
  }
}

/** A fault that nobody foresaw is logged and called passing: a 500 would make the sender drop its events. */
export function toRefusal(error: unknown, log: Pick<Logger, "error">): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof UnavailableError) return new Refusal("unavailable", error.message);
  if (error instanceof AccessError) {
    return new Refusal(error.statusCode === 401 ? "unauthenticated" : "forbidden", error.message);
  }
  log.error({ err: error }, "An OTLP request failed");
  return new Refusal("unavailable", "The collector failed to handle the request; its log says why. Send it again.");
}

export function notHere(signal: string): Refusal {
  return new Refusal(
    "notHere",
    `otel-audit takes audit events as OTLP logs, and no ${signal}. Send those to your observability backend.`,
  );
}
