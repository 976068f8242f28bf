import { context, ROOT_CONTEXT } from "@opentelemetry/api";
import { type ExportResult, suppressTracing } from "@opentelemetry/core";
import type { LogRecordExporter, ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { messageOf } from "../errors.js";
import { cutText } from "../values.js";

/** What one attempt to send a batch came to. */
export type Answer =
  | { kind: "stored" }
  /** OTLP's partial success: the others are stored. It does not say which were not. */
  | { kind: "partial"; rejected: number; message: string }
  /** The batch as it stands will never be taken. */
  | { kind: "refused"; message: string }
  | { kind: "retry"; message: string; isUnauthorized?: boolean; afterMillis?: number };

/** Lets an exporter of ours say more than `ExportResult` can. */
class AnswerError extends Error {
  readonly answer: Answer;

  constructor(answer: Exclude<Answer, { kind: "stored" }>) {
    super(answer.message);
    this.answer = answer;
  }
}

const EXPORT_SUCCESS = 0;
export const EXPORT_FAILED = 1;
/** For an exporter that never calls back. */
const EXPORT_DEADLINE_MILLIS = 120_000;
/** Bad request, too large and unprocessable; and gRPC's INVALID_ARGUMENT. */
const REFUSING_CODES = [400, 413, 422, 3];
/** HTTP's; and gRPC's PERMISSION_DENIED and UNAUTHENTICATED. */
const UNAUTHORIZED_CODES = [401, 403, 7, 16];

export function exportOnce(exporter: LogRecordExporter, logs: ReadableLogRecord[]): Promise<Answer> {
  return new Promise((resolve) => {
    const fail = (error: unknown): void => finish({ code: EXPORT_FAILED, error: error as Error });
    const timer = setTimeout(() => fail(new Error("the exporter did not answer")), EXPORT_DEADLINE_MILLIS);
    timer.unref?.();
    function finish({ code, error }: ExportResult): void {
      clearTimeout(timer);
      if (code === EXPORT_SUCCESS) resolve({ kind: "stored" });
      else if (error instanceof AnswerError) resolve(error.answer);
      else resolve(judgeFailure(Object(error).code, messageOf(error ?? "the exporter gave no reason")));
    }
    try {
      // The application's HTTP instrumentation must not make spans of these requests.
      context.with(suppressTracing(ROOT_CONTEXT), () => exporter.export(logs, finish));
    } catch (error) {
      fail(error);
    }
  });
}

/** Reads an OTLP/HTTP response. */
export function resultOfResponse(status: number, body: string, retryAfter?: string | null): ExportResult {
  const answer = status >= 200 && status < 300 ? judgeSuccess(body) : judgeStatus(status, body, retryAfter);
  return answer.kind === "stored" ? { code: EXPORT_SUCCESS } : { code: EXPORT_FAILED, error: new AnswerError(answer) };
}

function judgeSuccess(body: string): Answer {
  // A sign-in page or a web application's catch-all route answers 200 too, and has stored nothing.
  if (/^\s*</.test(body)) return { kind: "retry", message: "the answer is a web page, not OTLP. Check the URL" };
  const { rejectedLogRecords, errorMessage } = Object(parseBody(body).partialSuccess);
  const rejected = Number(rejectedLogRecords);
  return rejected > 0 ? { kind: "partial", rejected, message: oneLine(errorMessage) } : { kind: "stored" };
}

function judgeStatus(status: number, body: string, retryAfter?: string | null): Answer {
  // A proxy's error page, or a TLS port's answer to plain HTTP, says nothing about the records.
  if (status === 400 && /^\s*<|^[^{]*HTTPS/.test(body)) {
    return { kind: "retry", message: "HTTP 400, not in OTLP's form. Check the URL, and whether it needs https" };
  }
  const answer = judgeFailure(status, `HTTP ${status} ${oneLine(parseBody(body).message)}`.trim());
  if (answer.kind !== "retry" || !retryAfter) return answer;
  const afterMillis = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return afterMillis > 0 ? { ...answer, afterMillis } : answer;
}

function judgeFailure(code: number, message: string): Answer {
  if (REFUSING_CODES.includes(code)) return { kind: "refused", message };
  return { kind: "retry", message, isUnauthorized: UNAUTHORIZED_CODES.includes(code) };
}

function parseBody(body: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(body));
  } catch {
    return {};
  }
}

function oneLine(text: unknown): string {
  return typeof text === "string" ? cutText(text, 1000).replace(/\p{Cc}+/gu, " ") : "";
}
