import { ROOT_CONTEXT, TraceFlags, trace } from "@opentelemetry/api";
import type { LogRecord } from "@opentelemetry/api-logs";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { LoggerProvider } from "@opentelemetry/sdk-logs";
import { SCOPE_NAME } from "./attributes.js";
import type { Catalogue } from "./catalogue.js";
import { AuditLogRecordProcessor, type AuditProcessorOptions, PARCEL_KEY, type Parcel } from "./delivery/processor.js";
import { toSpooledRecord } from "./delivery/record.js";
import { type AuditLogger, type LoggerOptions, loggerFor } from "./logger.js";
import type { Sink } from "./sink.js";

/** A `LoggerProvider` of any OpenTelemetry version. */
interface AnyLoggerProvider {
  getLogger(name: string): { emit(record: never): void };
}

export interface AuditLoggerOptions<Actions extends Catalogue = Catalogue>
  extends AuditProcessorOptions,
    LoggerOptions<Actions> {
  /** A processor that the application made itself. Its delivery options hold, and its `redaction` is the default. */
  processor?: AuditLogRecordProcessor;
  /**
   * The application's provider, to emit through. Its other processors see the events, and where it holds `processor`
   * its resource is theirs. Its filters and limits do not touch what is stored. Default: a private provider.
   */
  loggerProvider?: AnyLoggerProvider;
}

/** Makes a logger. A wrong option throws here, at start-up, so that nothing need throw later. */
export function createAuditLogger<Actions extends Catalogue = Catalogue>(
  options: AuditLoggerOptions<Actions> = {},
): AuditLogger<Actions> {
  const processor = options.processor ?? new AuditLogRecordProcessor(options);
  const provider = options.loggerProvider ?? privateProvider(processor);
  const logger: { emit(record: LogRecord): void } = provider.getLogger(SCOPE_NAME);
  const { delivery } = processor;

  const sink: Sink = {
    send(event, settle) {
      const parcel: Parcel = { record: toSpooledRecord(event), resource: event.resource, settle, addressee: processor };
      try {
        logger.emit(toLogRecord(parcel, options.loggerProvider !== undefined));
      } catch {
        // Another of the application's processors threw, which is no reason to lose the event.
      }
      // The provider filtered it out, is shut down, or does not hold the processor.
      if (parcel.addressee) processor.take(parcel);
    },
    get lastFailure() {
      return delivery.lastFailure;
    },
    report: (error) => delivery.report(error),
    flush: (wait) => processor.forceFlush(wait),
    shutdown: (wait) => processor.shutdown(wait),
    stats: () => processor.stats(),
  };
  return loggerFor(sink, { ...options, redaction: options.redaction ?? processor.redaction });
}

function privateProvider(processor: AuditLogRecordProcessor): LoggerProvider {
  const resource = resourceFromAttributes(processor.origin.resource as Record<string, string>);
  return new LoggerProvider({ resource, processors: [processor] });
}

function toLogRecord(parcel: Parcel, hasOtherReaders: boolean): LogRecord {
  const { time, severity, severityText, eventName, body, attributes, traceId, spanId } = parcel.record;
  const span = traceId && spanId && { traceId, spanId, traceFlags: TraceFlags.SAMPLED };
  const context = (span ? trace.setSpanContext(ROOT_CONTEXT, span) : ROOT_CONTEXT).setValue(PARCEL_KEY, parcel);
  return {
    timestamp: time,
    severityNumber: severity,
    severityText,
    eventName,
    body,
    // The processor takes the attributes from the parcel, so the provider copies them only for other processors.
    attributes: hasOtherReaders ? attributes : undefined,
    context,
  };
}
