import fc from "fast-check";
import { expect, test } from "vitest";
import { ACTOR_TYPES, type AuditEvent, OUTCOMES } from "../../sdk/src/event.js";
import { startCollector } from "../support/collector.js";
import { anyValue, exportRequest, logRecord, type Message } from "./otlp-request.js";
import { TRANSPORTS } from "./senders.js";

const some = <Shape extends Record<string, fc.Arbitrary<unknown>>>(shape: Shape) =>
  fc.record(shape, { requiredKeys: [] });
const hex = (bytes: number) =>
  fc.uint8Array({ minLength: bytes, maxLength: bytes }).map((id) => Buffer.from(id.fill(1, 0, 1)).toString("hex"));
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: "binary" }),
  fc.constantFrom("\t\n\\N", "Bearer abcdef0123456789"),
);
const key = fc.oneof(text, fc.constantFrom("__proto__", "password", "0"));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.constantFrom(null, true, false),
    fc.maxSafeInteger(),
    fc.double({ min: -1e15, max: 1e15, noNaN: true }),
    fc.array(tie("json"), { maxLength: 3 }),
    fc.dictionary(key, tie("json"), { maxKeys: 3 }),
  ),
}));
const object = fc.dictionary(key, json, { maxKeys: 4 });

const sample = fc.record({
  nanos: fc.bigInt(1n, 9n * 10n ** 18n),
  mapsAsText: fc.boolean(),
  required: fc.record({ action: text.map((name) => `thing.${name}`), outcome: fc.constantFrom(...OUTCOMES) }),
  optional: some({
    actor: some({ id: text, type: fc.constantFrom(...ACTOR_TYPES), name: text, email: text, roles: fc.array(text) }),
    target: some({ type: text, id: text, name: text }),
    tenant: text,
    service: text,
    environment: text,
    summary: text,
    error: some({ type: text, message: text }),
    changes: some({ before: json, after: json }),
    details: json,
    client: some({ ip: fc.oneof(fc.ipV4(), fc.ipV6(), text), userAgent: text }),
    sessionId: text,
    requestId: text,
    traceId: hex(16),
    spanId: hex(8),
    attributes: object,
    resource: object,
  }),
});

/** The table in docs/event.md, written out again so that the test does not share the collector's mapping. */
function toResourceLogs(event: AuditEvent, nanos: bigint, mapsAsText: boolean): Message {
  const map = (value: unknown) => (mapsAsText || typeof value !== "object" || !value ? JSON.stringify(value) : value);
  const attributes = {
    "audit.record.id": event.id,
    "audit.action": event.action,
    "audit.outcome": event.outcome,
    "audit.actor.id": event.actor?.id,
    "audit.actor.type": event.actor?.type,
    "user.name": event.actor?.name,
    "user.email": event.actor?.email,
    "user.roles": event.actor?.roles,
    "audit.target.type": event.target?.type,
    "audit.target.id": event.target?.id,
    "audit.target.name": event.target?.name,
    "audit.tenant.id": event.tenant,
    "error.type": event.error?.type,
    "audit.error.message": event.error?.message,
    "audit.changes": map(event.changes),
    "audit.details": map(event.details),
    "client.address": event.client?.ip,
    "user_agent.original": event.client?.userAgent,
    "session.id": event.sessionId,
    "audit.request.id": event.requestId,
    ...event.attributes,
  };
  const { traceId, spanId } = event;
  const record = logRecord(attributes, { timeUnixNano: String(nanos), body: anyValue(event.summary), traceId, spanId });
  const resource = { "service.name": event.service, "deployment.environment.name": event.environment };
  return exportRequest([record], { ...resource, ...event.resource }).resourceLogs[0];
}

function toRfc3339(nanos: bigint): string {
  const seconds = new Date(Number(nanos / 10n ** 9n) * 1000).toISOString().slice(0, 19);
  return `${seconds}.${String(nanos % 10n ** 9n).padStart(9, "0")}Z`;
}

test("protobuf, JSON, gRPC and REST give the same row for the same event", async () => {
  const collector = await startCollector();
  const samples = fc.sample(sample, { seed: 20260302, numRuns: 200 });
  const eventsFor = (way: string) =>
    samples.map(({ required, optional, nanos }, index) => ({
      ...required,
      ...optional,
      id: `${way}:${index}`,
      time: toRfc3339(nanos),
    })) as AuditEvent[];

  await collector.record(eventsFor("REST"));
  for (const { name, send } of TRANSPORTS) {
    const resourceLogs = eventsFor(name).map((event, index) =>
      toResourceLogs(event, samples[index].nanos, samples[index].mapsAsText),
    );
    expect((await send(collector, { resourceLogs })).message).toEqual({});
  }

  const stored = await collector.events({ action: "thing.*" });
  // As text, so that the order of keys counts too.
  const rows = new Map(stored.map(({ id, receivedAt, expiresAt, commit, ...row }) => [id, JSON.stringify(row)]));
  expect(rows.size).toBe(4 * samples.length);
  for (const index of samples.keys()) {
    for (const { name } of TRANSPORTS) {
      expect(rows.get(`${name}:${index}`), `${name}, event ${index}`).toBe(rows.get(`REST:${index}`));
    }
  }
});
