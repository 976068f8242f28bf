import { resolve } from "node:path";
import { type Context, createContextKey } from "@opentelemetry/api";
import { defaultResource, detectResources, envDetector } from "@opentelemetry/resources";
import type { LogRecordExporter, LogRecordProcessor, ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { ATTRIBUTE, SCOPE_NAME } from "../attributes.js";
import { AuditError, type ErrorHandler, guardHandler, messageOf } from "../errors.js";
import type { JsonObject } from "../event.js";
import { createRedactor, fingerprint, type RedactionOptions, type Redactor } from "../redaction/index.js";
import type { DeliveryStats, Settle, WaitOptions } from "../sink.js";
import { toJson } from "../values.js";
import { Delivery } from "./delivery.js";
import { describeUrl } from "./endpoint.js";
import { finishOnExit } from "./exit.js";
import type { Route } from "./file-names.js";
import { fromHostRecord, isAuditRecord } from "./host-record.js";
import { originLine } from "./lines.js";
import { CollectorExporter, type ConnectionOptions } from "./otlp-exporter.js";
import { DEFAULT_MEMORY_BYTES } from "./queue.js";
import type { Origin, SpooledRecord } from "./record.js";
import { defaultSpoolDirectory, SpoolDirectory } from "./spool-directory.js";

export interface SpoolOptions {
  /** Default: `otel-audit/spool` in the user's state directory. `false` keeps events in memory only. */
  directory?: string | false;
  /** The most that one service keeps on disk. Beyond it new events are dropped and reported. Default 512 MiB. */
  maxBytes?: number;
  /** The same for the memory queue, which is used where the disk cannot be. Default 64 MiB. */
  maxMemoryBytes?: number;
}

export interface AuditProcessorOptions extends ConnectionOptions {
  /** Default: `OTEL_SERVICE_NAME`. A process adopts only the spool files of its own service. */
  service?: string;
  /** Such as `production`. Default: `deployment.environment.name` in `OTEL_RESOURCE_ATTRIBUTES`. */
  environment?: string;
  /** Resource attributes, added to those of `OTEL_RESOURCE_ATTRIBUTES`. */
  resource?: Record<string, unknown>;
  /** Takes the place of the built-in OTLP/HTTP exporter. `url` then only names the destination in the spool. */
  exporter?: LogRecordExporter;
  /** `false` keeps events in memory only. Default: on disk. */
  spool?: SpoolOptions | false;
  /** Adds to the redaction rules, or turns redaction off. Default: the built-in rules. */
  redaction?: RedactionOptions | false;
  /** Told of every loss and of trouble that could lead to one. Default: a warning on the console, one a minute a kind. */
  onError?: ErrorHandler;
}

/** A log record of any OpenTelemetry version. Their types differ in the values that they allow. */
interface AnyLogRecord {
  readonly attributes: object;
}

/** A logger's finished record. It rides on the emit's context, where no attribute limit can reach it. */
export interface Parcel {
  record: SpooledRecord;
  resource: JsonObject | undefined;
  settle: Settle | undefined;
  /** The logger's own processor, until that has taken the record. */
  addressee: AuditLogRecordProcessor | undefined;
}

export const PARCEL_KEY = createContextKey("otel-audit parcel");

const DEFAULT_SPOOL_BYTES = 512 * 1024 * 1024;
const ADOPTION_INTERVAL_MILLIS = 2000;

/** A `LogRecordProcessor` that writes audit records to disk at once and sends them until they are stored. */
export class AuditLogRecordProcessor implements LogRecordProcessor {
  /** @internal */
  readonly delivery: Delivery;
  /** @internal */
  readonly origin: Origin;
  /** @internal */
  readonly redaction: AuditProcessorOptions["redaction"];
  readonly #redactor: Redactor | undefined;
  readonly #originLines = new WeakMap<object, string>();
  readonly #adoptionTimer: NodeJS.Timeout;
  readonly #forgetExit: () => void;

  constructor(options: AuditProcessorOptions = {}) {
    const spool = options.spool === false ? { directory: false as const } : (options.spool ?? {});
    const onError = guardHandler(options.onError);
    const exporter = options.exporter ?? new CollectorExporter(options);
    const isOurs = exporter instanceof CollectorExporter;
    const destination = isOurs ? describeUrl(exporter.url) : exporter.constructor.name;
    this.redaction = options.redaction;
    this.#redactor = options.redaction === false ? undefined : createRedactor(options.redaction);
    this.origin = this.#toOrigin(resourceAttributes(options), { name: SCOPE_NAME });

    const route = isOurs
      ? routeOf(this.origin, destination, exporter.credential, spool)
      : routeOf(this.origin, options.url ?? destination, undefined, spool);
    const maxBytes = checkSize("maxBytes", spool.maxBytes ?? DEFAULT_SPOOL_BYTES);
    const maxMemoryBytes = checkSize("maxMemoryBytes", spool.maxMemoryBytes ?? DEFAULT_MEMORY_BYTES);
    const directory = spool.directory !== false && resolve(spool.directory || defaultSpoolDirectory());
    const store = directory ? new SpoolDirectory(directory, maxBytes, route, onError) : undefined;
    this.delivery = new Delivery({ exporter, store, maxMemoryBytes, origin: this.origin, destination, onError });
    this.delivery.adopt();
    this.#adoptionTimer = setInterval(() => this.delivery.adopt(), ADOPTION_INTERVAL_MILLIS).unref();
    this.#forgetExit = finishOnExit(this.delivery);
  }

  /** Takes audit records, and ignores other logs. */
  onEmit(emitted: AnyLogRecord, context?: Context): void {
    const log = emitted as ReadableLogRecord;
    const parcel = context?.getValue(PARCEL_KEY) as Parcel | undefined;
    if (parcel) this.take(parcel, log);
    else if (isAuditRecord(log)) this.#takeHostRecord(log);
  }

  /** @internal */
  take(parcel: Parcel, log?: ReadableLogRecord): void {
    const isAddressee = parcel.addressee === this;
    if (isAddressee) parcel.addressee = undefined;
    const origin = log && !parcel.resource ? this.#originLineOf(log) : this.#originLineWith(parcel.resource, log);
    this.delivery.enqueue(origin, parcel.record, isAddressee ? parcel.settle : undefined);
  }

  /** Rejects where the records could not be sent in time. They stay queued. */
  forceFlush(options?: WaitOptions): Promise<void> {
    return this.delivery.flush(options);
  }

  async shutdown(options?: WaitOptions): Promise<void> {
    clearInterval(this.#adoptionTimer);
    await this.delivery.shutdown(options);
    this.#forgetExit();
  }

  stats(): DeliveryStats {
    return this.delivery.stats();
  }

  #takeHostRecord(log: ReadableLogRecord): void {
    try {
      this.delivery.enqueue(this.#originLineOf(log), fromHostRecord(log, this.#redactor));
    } catch (cause) {
      const message = `A log record could not be read as an audit event: ${messageOf(cause)}.`;
      this.delivery.report(new AuditError("invalid_event", message, { lost: 1, cause }));
    }
    if (!log.droppedAttributesCount) return;
    const message =
      `The LoggerProvider's limit dropped ${log.droppedAttributesCount} attributes of an audit record. ` +
      "Raise attributeCountLimit, or record through createAuditLogger({ processor }).";
    this.delivery.report(new AuditError("attributes_dropped", message));
  }

  #originLineOf({ resource, instrumentationScope: scope }: ReadableLogRecord): string {
    // A scope object belongs to one logger of one provider, and so to one resource.
    const known = this.#originLines.get(scope);
    if (known) return known;
    const line = originLine(this.#toOrigin(resource.attributes, { name: scope.name, version: scope.version }));
    if (!resource.asyncAttributesPending) this.#originLines.set(scope, line);
    return line;
  }

  #originLineWith(extra: JsonObject | undefined, log: ReadableLogRecord | undefined): string {
    return originLine(
      this.#toOrigin({ ...(log?.resource.attributes ?? this.origin.resource), ...extra }, this.origin.scope),
    );
  }

  #toOrigin(attributes: object, scope: Origin["scope"]): Origin {
    const resource = toJson(attributes);
    return { resource: (this.#redactor?.value(resource) ?? resource) as JsonObject, scope };
  }
}

function resourceAttributes({ service, environment, resource }: AuditProcessorOptions): object {
  return {
    // The SDK's own name and version are left out: they would be stored with every event.
    [ATTRIBUTE.service]: defaultResource().attributes[ATTRIBUTE.service],
    ...detectResources({ detectors: [envDetector] }).attributes,
    ...resource,
    ...(service && { [ATTRIBUTE.service]: service }),
    ...(environment && { [ATTRIBUTE.environment]: environment }),
  };
}

function routeOf(origin: Origin, destination: string, credential: string | undefined, spool: SpoolOptions): Route {
  // Without a token, only a directory chosen for the purpose says that two addresses lead to one trail.
  const standIn = spool.directory ? "none" : destination;
  return {
    service: fingerprint(String(origin.resource[ATTRIBUTE.service])),
    destination: fingerprint(destination),
    credential: fingerprint(`spool ${credential ?? standIn}`),
  };
}

function checkSize(name: string, bytes: number): number {
  if (typeof bytes === "number" && bytes > 0) return bytes;
  throw new RangeError(`spool.${name} is ${String(bytes)}. Give a number of bytes above 0.`);
}
