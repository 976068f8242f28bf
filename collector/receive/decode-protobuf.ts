import { type Json, type JsonObject, setProperty } from "../../sdk/src/event.js";
import { messageOf } from "../errors.js";
import { type DecodedSize, HEAP_COST } from "./decoded-size.js";
import { doubleToJson, type LogRecord, MAX_DECODE_DEPTH, type ResourceLogs, type ScopeLogs } from "./log-record.js";
import { RecordAttributes, SLOT_NAMES } from "./record-attributes.js";
import { Refusal } from "./refusal.js";
import { toNameTable, WireReader } from "./wire-reader.js";

// A tag is a field's number in otlp.proto and its wire type. A known number with another type is an unknown field.
const varint = (field: number): number => field << 3;
const fixed64 = (field: number): number => (field << 3) | 1;
const delimited = (field: number): number => (field << 3) | 2;

const SLOTS = toNameTable(SLOT_NAMES);

/** Reads an `ExportLogsServiceRequest` straight into plain values. This is the hot path of ingest. */
export function decodeProtobuf(body: Buffer, size: DecodedSize): ResourceLogs[] {
  return orRefuse(() => new Decoder(new WireReader(body), size).request());
}

function orRefuse<Result>(decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(
      "malformed",
      `The body is not a protobuf ExportLogsServiceRequest: ${messageOf(error)}. ` +
        "Check that the content type and the compression header describe it.",
    );
  }
}

class Decoder {
  private lastValueWasBytes = false;

  constructor(
    private readonly wire: WireReader,
    private readonly size: DecodedSize,
  ) {}

  request(): ResourceLogs[] {
    const { wire } = this;
    const request: ResourceLogs[] = [];
    while (wire.before(wire.len)) {
      const tag = wire.uint32();
      if (tag === delimited(1)) request.push(this.resourceLogs());
      else wire.skipField(tag);
    }
    return request;
  }

  private resourceLogs(): ResourceLogs {
    const { wire } = this;
    this.size.add(HEAP_COST.record);
    const logs: ResourceLogs = { resource: {}, scopes: [] };
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) this.keyValues(logs.resource, 0);
      else if (tag === delimited(2)) logs.scopes.push(this.scopeLogs());
      else wire.skipField(tag);
    }
    return logs;
  }

  private scopeLogs(): ScopeLogs {
    const { wire } = this;
    this.size.add(HEAP_COST.record);
    const starts: number[] = [];
    const scope: ScopeLogs = { name: "", version: "", attributes: {}, records: this.recordsAt(starts) };
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(2)) starts.push(this.passRecord());
      else if (tag === delimited(1)) this.scope(scope);
      else wire.skipField(tag);
    }
    return scope;
  }

  private scope(scope: ScopeLogs): void {
    const { wire } = this;
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) scope.name = wire.string();
      else if (tag === delimited(2)) scope.version = wire.string();
      else if (tag === delimited(3)) this.keyValue(scope.attributes, 0);
      else wire.skipField(tag);
    }
  }

  /** Steps over a record, and gives its position. */
  private passRecord(): number {
    const start = this.wire.pos;
    this.size.add(HEAP_COST.record);
    this.wire.pos = this.wire.end();
    return start;
  }

  private *recordsAt(starts: number[]): Iterable<LogRecord> {
    for (const start of starts) {
      this.wire.pos = start;
      yield orRefuse(() => this.logRecord());
    }
  }

  private logRecord(): LogRecord {
    const { wire } = this;
    const record: LogRecord = {
      timeUnixNano: 0n,
      observedTimeUnixNano: 0n,
      severityNumber: 0,
      severityText: "",
      eventName: "",
      body: null,
      bodyIsBytes: false,
      attributes: new RecordAttributes(),
      droppedAttributesCount: 0,
      traceId: "",
      spanId: "",
    };
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(6)) this.attribute(record.attributes);
      else if (tag === fixed64(1)) record.timeUnixNano = wire.nanos();
      else if (tag === varint(2)) record.severityNumber = wire.int32();
      else if (tag === delimited(3)) record.severityText = wire.string();
      else if (tag === delimited(5)) this.body(record);
      else if (tag === varint(7)) record.droppedAttributesCount = wire.uint32();
      else if (tag === delimited(9)) record.traceId = wire.text("hex");
      else if (tag === delimited(10)) record.spanId = wire.text("hex");
      else if (tag === fixed64(11)) record.observedTimeUnixNano = wire.nanos();
      else if (tag === delimited(12)) record.eventName = wire.string();
      else wire.skipField(tag);
    }
    return record;
  }

  private body(record: LogRecord): void {
    this.lastValueWasBytes = false;
    record.body = this.anyValue(0);
    record.bodyIsBytes = this.lastValueWasBytes && typeof record.body === "string";
  }

  /** A `KeyValueList` or a `Resource`: both hold their pairs in field 1. */
  private keyValues(into: JsonObject, depth: number): JsonObject {
    const { wire } = this;
    this.size.add(HEAP_COST.container);
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) this.keyValue(into, depth);
      else wire.skipField(tag);
    }
    return into;
  }

  private keyValue(into: JsonObject, depth: number): void {
    const { wire } = this;
    this.size.add(HEAP_COST.container);
    let key = "";
    let value: Json = null;
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) key = wire.string();
      else if (tag === delimited(2)) value = this.anyValue(depth);
      else wire.skipField(tag);
    }
    setProperty(into, key, value);
  }

  /** A record's `KeyValue`, whose key is mostly one that need not be made into a string. */
  private attribute(into: RecordAttributes): void {
    const { wire } = this;
    this.size.add(HEAP_COST.container);
    let key: number | string = "";
    let value: Json = null;
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) key = wire.nameOrString(SLOTS);
      else if (tag === delimited(2)) value = this.anyValue(0);
      else wire.skipField(tag);
    }
    if (typeof key === "number") into.slots[key] = value;
    else into.set(key, value);
  }

  private array(depth: number): Json[] {
    const { wire } = this;
    this.size.add(HEAP_COST.container);
    const values: Json[] = [];
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) values.push(this.anyValue(depth));
      else wire.skipField(tag);
    }
    return values;
  }

  private anyValue(depth: number): Json {
    const { wire } = this;
    this.size.add(HEAP_COST.value);
    const mayNest = depth < MAX_DECODE_DEPTH;
    let value: Json = null;
    for (const end = wire.end(); wire.before(end); ) {
      const tag = wire.uint32();
      if (tag === delimited(1)) value = wire.string();
      else if (tag === varint(2)) value = wire.bool();
      else if (tag === varint(3)) value = wire.integer();
      else if (tag === fixed64(4)) value = doubleToJson(wire.double());
      else if (tag === delimited(5) && mayNest) value = this.array(depth + 1);
      else if (tag === delimited(6) && mayNest) value = this.keyValues({}, depth + 1);
      else if (tag === delimited(7)) {
        value = wire.text("base64");
        this.lastValueWasBytes = true;
      } else wire.skipField(tag);
    }
    return value;
  }
}
