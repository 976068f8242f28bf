import { context, trace } from "@opentelemetry/api";
import { isTracingSuppressed } from "@opentelemetry/core";
import { resourceFromAttributes } from "@opentelemetry/resources";
import {
  createLoggerConfigurator,
  InMemoryLogRecordExporter,
  LoggerProvider,
  SimpleLogRecordProcessor,
} from "@opentelemetry/sdk-logs";
import { expect, onTestFinished, test, vi } from "vitest";
import { AuditLogRecordProcessor, createAuditLogger } from "../../sdk/src/index.js";
import { scratchDirectory } from "../support/collector.js";
import { openLogger, spoolText } from "./application.js";

const resource = resourceFromAttributes({ "service.name": "host" });

function openProcessor(options = {}) {
  const exporter = new InMemoryLogRecordExporter();
  const spool = { directory: scratchDirectory() };
  const errors = [];
  const processor = new AuditLogRecordProcessor({
    exporter,
    spool,
    onError: (error) => errors.push(error),
    ...options,
  });
  onTestFinished(() => processor.shutdown());
  const sent = () => processor.forceFlush().then(() => exporter.getFinishedLogRecords());
  return { processor, errors, sent, directory: spool.directory };
}

test("in the application's provider it takes audit records, redacted and with an id, and ignores other logs", async () => {
  const { processor, sent, directory } = openProcessor();
  const logger = new LoggerProvider({ resource, processors: [processor] }).getLogger("app");
  logger.emit({ body: "an ordinary log" });
  logger.emit({ eventName: "user.login", body: "token=hush", attributes: { "audit.actor.id": "u", password: "hush" } });
  expect(spoolText(directory)).toMatch(/^(?!.*hush).*user\.login/s);
  const logs = await sent();
  expect(logs).toMatchObject([
    { body: "token=[REDACTED]", attributes: { "audit.record.id": expect.any(String), password: "[REDACTED]" } },
  ]);
  expect(logs[0].resource.attributes).toEqual({ "service.name": "host" });
});

test.each([
  ["attribute limits", { logRecordLimits: { attributeCountLimit: 1, attributeValueLengthLimit: 2 } }],
  ["severity filter", configure({ minimumSeverity: 17 })],
  ["trace sampling", configure({ traceBased: true })],
  ["disabled logger", configure({ disabled: true })],
])("a provider's %s costs neither an event nor a part of it", async (_name, settings) => {
  const { processor, sent } = openProcessor();
  const loggerProvider = new LoggerProvider({ resource, processors: [processor], ...settings });
  const spanContext = { traceId: "1".repeat(32), spanId: "2".repeat(16), traceFlags: 0 };
  const active = vi.spyOn(trace, "getActiveSpan").mockReturnValue(trace.wrapSpanContext(spanContext));
  createAuditLogger({ processor, loggerProvider }).record({ action: "user.login", details: { whole: true } });
  active.mockRestore();
  const attributes = { "audit.action": "user.login", "audit.details": '{"whole":true}' };
  expect(await sent()).toMatchObject([{ attributes, spanContext }]);
});

function configure(config) {
  return { loggerConfigurator: createLoggerConfigurator([{ pattern: "*", config }]) };
}

test("attributes that the provider dropped from a bare record are reported", () => {
  const { processor, errors } = openProcessor();
  const provider = new LoggerProvider({ processors: [processor], logRecordLimits: { attributeCountLimit: 1 } });
  provider.getLogger("app").emit({ attributes: { "audit.action": "a", second: 1 } });
  expect(errors).toMatchObject([{ code: "attributes_dropped" }]);
});

test("the provider's other processors see the event, redacted by the processor's rules", async () => {
  const { processor, sent } = openProcessor({ redaction: { keys: ["iban"] } });
  const exporter = new InMemoryLogRecordExporter();
  const loggerProvider = new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter }), processor] });
  createAuditLogger({ processor, loggerProvider }).record({ action: "a", details: { iban: "hush" } });
  const expected = [{ eventName: "a", attributes: { "audit.details": '{"iban":"[REDACTED]"}' } }];
  expect([await sent(), exporter.getFinishedLogRecords()]).toMatchObject([expected, expected]);
});

test("another processor that throws does not cost the event", async () => {
  const { processor, sent } = openProcessor();
  const onEmit = () => {
    throw new Error("broken");
  };
  const loggerProvider = new LoggerProvider({ processors: [{ onEmit }, processor] });
  await createAuditLogger({ processor, loggerProvider }).commit({ action: "a" });
  expect(await sent()).toHaveLength(1);
});

test("another audit processor in the provider does not take the event from the logger's own", async () => {
  const loggerProvider = new LoggerProvider({ processors: [openProcessor().processor] });
  const { audit } = openLogger({ loggerProvider, exporter: new InMemoryLogRecordExporter() });
  await audit.commit({ action: "a" });
  expect(audit.stats().delivered).toBe(1);
});

test("any exporter is tried again after it fails or throws, with tracing suppressed", async () => {
  const entered = vi.spyOn(context, "with");
  const send = vi
    .fn((_logs, done) => done({ code: 0 }))
    .mockImplementationOnce((_logs, done) => done({ code: 1 }))
    .mockImplementationOnce(() => JSON.parse("{"));
  await openLogger({ exporter: { export: send, shutdown: async () => {} } }).audit.commit({ action: "a" });
  expect(send).toHaveBeenCalledTimes(3);
  expect(entered.mock.calls.map(([entering]) => isTracingSuppressed(entering))).toEqual([true, true, true]);
});
