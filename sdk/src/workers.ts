// The entry point for Cloudflare Workers. Nothing that it imports touches `node:fs` or `node:http`.
import { ATTRIBUTE, SCOPE_NAME } from "./attributes.js";
import type { Catalogue } from "./catalogue.js";
import { Delivery } from "./delivery/delivery.js";
import { describeUrl, logsUrl } from "./delivery/endpoint.js";
import { FetchExporter } from "./delivery/fetch-exporter.js";
import { originLine } from "./delivery/lines.js";
import { type Origin, toSpooledRecord } from "./delivery/record.js";
import { type ErrorHandler, guardHandler } from "./errors.js";
import { type AuditLogger, type LoggerOptions, loggerFor } from "./logger.js";
import type { Sink } from "./sink.js";

export * from "./fetch.js";
export * from "./portable.js";

export interface WorkerLoggerOptions<Actions extends Catalogue = Catalogue> extends LoggerOptions<Actions> {
  url: string;
  /** A token with the ingest role. */
  token?: string;
  headers?: Record<string, string>;
  service: string;
  environment?: string;
  /** The handler's `ctx`. Its `waitUntil` keeps the Worker alive while events are sent. */
  executionContext: { waitUntil(promise: Promise<unknown>): void };
  /** How long sending is retried before the events are reported lost. Default 25,000, within Cloudflare's 30 s. */
  retryMillis?: number;
  /** Told of every loss. Default: a warning on the console. */
  onError?: ErrorHandler;
}

const MAX_MEMORY_BYTES = 16 * 1024 * 1024;

/** Makes a logger for one request. There is no disk, so use `commit` for what must not be lost. */
export function createAuditLogger<Actions extends Catalogue = Catalogue>(
  options: WorkerLoggerOptions<Actions>,
): AuditLogger<Actions> {
  const { token, service, environment, executionContext, retryMillis = 25_000 } = options;
  const url = logsUrl(options.url);
  const resource = { [ATTRIBUTE.service]: service, ...(environment && { [ATTRIBUTE.environment]: environment }) };
  const origin: Origin = { resource, scope: { name: SCOPE_NAME } };
  const delivery = new Delivery({
    exporter: new FetchExporter(url, { ...options.headers, ...(token && { authorization: `Bearer ${token}` }) }),
    maxMemoryBytes: MAX_MEMORY_BYTES,
    origin,
    destination: describeUrl(url),
    onError: guardHandler(options.onError),
  });

  let isScheduled = false;
  async function drain(): Promise<void> {
    // Events recorded in one turn share a request.
    await Promise.resolve();
    isScheduled = false;
    if (!(await delivery.drain({ timeoutMillis: retryMillis, idleMillis: retryMillis }))) delivery.close();
  }
  function drainSoon(): void {
    if (isScheduled) return;
    isScheduled = true;
    executionContext.waitUntil(drain());
  }

  const sink: Sink = {
    send(event, settle) {
      const line = originLine({ ...origin, resource: { ...resource, ...event.resource } });
      delivery.enqueue(line, toSpooledRecord(event), settle);
      drainSoon();
    },
    report(error) {
      delivery.report(error);
      drainSoon();
    },
    get lastFailure() {
      return delivery.lastFailure;
    },
    waitUntil: (work) => executionContext.waitUntil(work),
    flush: (wait) => delivery.flush(wait),
    shutdown: (wait) => delivery.shutdown(wait),
    stats: () => delivery.stats(),
  };
  return loggerFor(sink, options);
}
