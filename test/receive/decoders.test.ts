import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeJson } from "../../collector/receive/decode-json.js";
import { decodeProtobuf } from "../../collector/receive/decode-protobuf.js";
import { DecodedSize } from "../../collector/receive/decoded-size.js";
import { parseJson } from "../../collector/receive/json.js";
import { Refusal } from "../../collector/receive/refusal.js";
import { toSubmissions } from "../../collector/receive/to-submissions.js";
import { ATTRIBUTE } from "../../sdk/src/attributes.js";
import { parseTime } from "../../sdk/src/time.js";
import {
  anyValue,
  auditRecord,
  delimited,
  exportRequest,
  fromProtobuf,
  keyValues,
  type Message,
  requestOfScope,
  toJson,
  toProtobuf,
} from "./otlp-request.js";

const SEED = 20260302;

/** Decodes every record at once. */
const eagerly = (decode: typeof decodeJson) => (body: Buffer) =>
  decode(body, new DecodedSize(body.length)).map(({ resource, scopes }) => ({
    resource,
    scopes: scopes.map((scope) => ({ ...scope, records: [...scope.records] })),
  }));
const viaProtobuf = eagerly(decodeProtobuf);
const viaJson = eagerly(decodeJson);

const text = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.string({ minLength: 250, maxLength: 260 }));
const key = fc.oneof(text, fc.constantFrom("__proto__", "constructor", "é", ...Object.values(ATTRIBUTE)));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.constantFrom(null, true, false, 2n ** 53n, 1n - 2n ** 53n, -(2n ** 53n)),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.integer(),
    fc.double(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(key, tie("value"), { maxKeys: 3 }),
  ),
}));
const attributes = fc.dictionary(key, value, { maxKeys: 6 }).map(keyValues);
const hex = fc.uint8Array({ maxLength: 16, size: "max" }).map((bytes) => Buffer.from(bytes).toString("hex"));
const nanos = fc.bigInt(0n, 2n ** 64n - 1n).map(String);
const some = <Shape extends Record<string, fc.Arbitrary<unknown>>>(shape: Shape) =>
  fc.record(shape, { requiredKeys: [] });
const list = <Item>(item: fc.Arbitrary<Item>) => fc.array(item, { minLength: 1, maxLength: 2 });
const record = some({
  timeUnixNano: nanos,
  observedTimeUnixNano: nanos,
  severityNumber: fc.integer(),
  severityText: text,
  eventName: text,
  body: value.map(anyValue),
  attributes,
  droppedAttributesCount: fc.nat(),
  traceId: hex,
  spanId: hex,
});
const scopeLogs = some({ scope: some({ name: text, version: text, attributes }), logRecords: list(record) });
const request = fc.record({ resourceLogs: list(some({ resource: some({ attributes }), scopeLogs: list(scopeLogs) })) });

/** What protobufjs's reflective decoder reads from the bytes, as OTLP/JSON. */
function reflected(body: Buffer): Buffer {
  const isId = (name: string) => name === "traceId" || name === "spanId";
  const json = JSON.stringify(fromProtobuf("ExportLogsServiceRequest", body), (name, field) =>
    isId(name) ? Buffer.from(field, "base64").toString("hex") : field,
  );
  return Buffer.from(json);
}

describe("the protobuf decoder", () => {
  test("reads what protobufjs's reflective decoder reads, and what the same request gives in JSON", () => {
    const property = fc.property(request, (message) => {
      const body = toProtobuf(message);
      expect(viaProtobuf(body)).toEqual(viaJson(reflected(body)));
      expect(viaProtobuf(body)).toEqual(viaJson(toJson(message)));
    });
    fc.assert(property, { seed: SEED, numRuns: 300 });
  });

  test("skips unknown fields of every wire type, and known numbers with another type", () => {
    const unknown = Buffer.from(
      "a00601" + "a1060102030405060708" + "a20602ffff" + "a3060801a406" + "a50601020304",
      "hex",
    );
    const timeAsVarint = Buffer.from("0805", "hex");
    const record = Buffer.concat([unknown, timeAsVarint, delimited(12, Buffer.from("a.b")), unknown]);
    const body = Buffer.concat([unknown, requestOfScope(Buffer.concat([unknown, delimited(2, record)]))]);
    expect(viaProtobuf(body)).toEqual(viaProtobuf(toProtobuf(exportRequest([{ eventName: "a.b" }]))));
  });

  test("refuses a body cut at any byte", () => {
    const body = toProtobuf(exportRequest([auditRecord("a", { n: 2 ** 40, m: { k: [1.5] } }, { timeUnixNano: "1" })]));
    for (let length = 1; length < body.length; length++) {
      expect(() => viaProtobuf(body.subarray(0, length)), `${length} bytes`).toThrow(Refusal);
    }
  });

  test("refuses a string that runs past its own message into the next", () => {
    const overlong = delimited(2, Buffer.from("620561", "hex"));
    const body = requestOfScope(Buffer.concat([overlong, delimited(2, delimited(12, Buffer.from("next.event")))]));
    expect(() => viaProtobuf(body)).toThrow(/runs past the end of its message/);
  });
});

describe("mutated bodies", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.nat(255)), { minLength: 1, maxLength: 3 });

  function mutate(body: Buffer, changes: [position: number, removed: number, byte: number][]): Buffer {
    return changes.reduce((bytes, [position, removed, byte]) => {
      const at = position % bytes.length;
      return Buffer.concat([bytes.subarray(0, at), Buffer.of(byte), bytes.subarray(at + removed)]);
    }, body);
  }

  /** Counts the outcome, and fails on anything but a refusal or well-typed events. */
  async function survive(decode: typeof viaJson, body: Buffer, outcomes: { refused: number; events: number }) {
    let decoded: ReturnType<typeof decode>;
    try {
      decoded = decode(body);
    } catch (error) {
      expect(error).toMatchObject({ kind: "malformed" });
      outcomes.refused++;
      return;
    }
    for (const submission of (await toSubmissions(decoded, new DecodedSize(body.length))).submissions) {
      if (!("event" in submission)) continue;
      const { time, action, id, tenant, summary, actor, target, client } = submission.event;
      const texts = [action, id, tenant, summary, actor?.id, target?.id, client?.ip, ...(actor?.roles ?? [])];
      expect(texts.filter((field) => field !== undefined && typeof field !== "string")).toEqual([]);
      if (time !== undefined) expect(parseTime(time)).toBeDefined();
      outcomes.events++;
    }
  }

  const samples = fc.sample(request, { seed: SEED, numRuns: 100 });

  test.each([
    ["protobuf", toProtobuf, viaProtobuf],
    ["JSON", toJson, viaJson],
  ])("in %s are refused as malformed or give well-typed events", async (_name, encode, decode) => {
    const outcomes = { refused: 0, events: 0 };
    const body = fc.constantFrom(...samples.map(encode));
    const property = fc.asyncProperty(body, edits, (bytes, changes) =>
      survive(decode, mutate(bytes, changes), outcomes),
    );
    await fc.assert(property, { seed: SEED, numRuns: 4000 });
    expect(Math.min(outcomes.refused, outcomes.events)).toBeGreaterThan(50);
  });

  test("with any JSON value in the place of any other do the same", async () => {
    const outcomes = { refused: 0, events: 0 };
    const property = fc.asyncProperty(
      fc.constantFrom(...samples),
      fc.nat(60),
      fc.jsonValue(),
      (message, place, other) => {
        let seen = 0;
        const json = JSON.stringify(message, (_name, field) => (seen++ === place ? other : field));
        return survive(viaJson, Buffer.from(json), outcomes);
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: 2000 });
    expect(Math.min(outcomes.refused, outcomes.events)).toBeGreaterThan(50);
  });
});

describe("a small body that asks for much memory is refused as too large", () => {
  const tooLarge = expect.objectContaining({ kind: "tooLarge" });
  const emptyMaps = `[${"{},".repeat(4_000_000)}{}]`;

  test("empty protobuf records", () => {
    expect(() => viaProtobuf(requestOfScope(Buffer.alloc(2_000_000, "1200", "hex")))).toThrow(tooLarge);
  });

  test("a large resource shared by many records", async () => {
    const records = Array.from({ length: 1000 }, () => auditRecord("a"));
    const body = toProtobuf(exportRequest(records, { padding: "x".repeat(500_000) }));
    await expect(toSubmissions(viaProtobuf(body), new DecodedSize(body.length))).rejects.toThrow(tooLarge);
  });

  test("empty JSON maps", () => {
    expect(() => viaJson(Buffer.from(`{"unknown":${emptyMaps}}`))).toThrow(tooLarge);
  });

  test("empty maps in a JSON string", async () => {
    const message: Message = exportRequest([auditRecord("a", { "audit.details": emptyMaps })]);
    const body = toProtobuf(message);
    await expect(toSubmissions(viaProtobuf(body), new DecodedSize(body.length))).rejects.toThrow(tooLarge);
  });
});

describe("parseJson", () => {
  test("keeps the digits of numbers that a double would damage, and nothing else changes", () => {
    const json =
      '[9007199254740991,-9007199254740993,1e999,1.5e300,0.12345678901234567890,"\\\\",": 12345678901234567890"]';
    expect(parseJson(json)).toEqual([
      9007199254740991,
      "-9007199254740993",
      "1e999",
      1.5e300,
      Number("0.12345678901234567890"),
      "\\",
      ": 12345678901234567890",
    ]);
  });

  test("agrees with JSON.parse on the values around a large integer", () => {
    const withoutLarge = fc.json().filter((json) => !/\d{16}/.test(json));
    const property = fc.property(withoutLarge, (json) => {
      const parsed = JSON.parse(json);
      expect(parseJson(`[${json},18446744073709551615,${json}]`)).toEqual([parsed, "18446744073709551615", parsed]);
    });
    fc.assert(property, { seed: SEED, numRuns: 500 });
  });

  test.each([
    "{ 12345678901234567890: 1}",
    "[012345678901234567890]",
    "[12345678901234567890e]",
    '[12345678901234567890,"',
  ])("still refuses %s", (json) => expect(() => parseJson(json)).toThrow(SyntaxError));
});
