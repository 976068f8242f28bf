import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { Metadata } from "@grpc/grpc-js";
import { ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { OTLPLogExporter as GrpcExporter } from "@opentelemetry/exporter-logs-otlp-grpc";
import { OTLPLogExporter as JsonExporter } from "@opentelemetry/exporter-logs-otlp-http";
import { OTLPLogExporter as ProtobufExporter } from "@opentelemetry/exporter-logs-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { LoggerProvider, SimpleLogRecordProcessor } from "@opentelemetry/sdk-logs";
import { beforeAll, describe, expect, test } from "vitest";
import { ROOT, startCollector, type TestCollector } from "../support/collector.js";
import { goBuild } from "./go-build.js";

const run = promisify(execFile);
const manual = readFileSync(join(ROOT, "docs/otlp.md"), "utf8");
const snippet = (language: string) => manual.split(`\`\`\`${language}\n`)[1].split("```")[0];

/** What the snippets in docs/otlp.md record. */
const EXPECTED = {
  action: "invoice.void",
  outcome: "success",
  summary: "Ada voided invoice in_9",
  actor: { id: "u_1" },
  target: { type: "invoice", id: "in_9" },
  details: { cents: 4200, reason: "duplicate" },
  attributes: { "otel.scope.name": "billing" },
};
const WAYS = [
  { protocol: "http/protobuf", compression: "none" },
  { protocol: "http/protobuf", compression: "gzip" },
  { protocol: "grpc", compression: "none" },
  { protocol: "grpc", compression: "gzip" },
];

let collector: TestCollector;
let token: string;
beforeAll(async () => {
  collector = await startCollector();
  token = await collector.createToken({ role: "ingest" });
});

function environment(service: string, { protocol, compression }: (typeof WAYS)[number]) {
  return {
    PATH: process.env.PATH,
    OTEL_SERVICE_NAME: service,
    OTEL_EXPORTER_OTLP_ENDPOINT: protocol === "grpc" ? `http://${collector.grpcAddress}` : collector.url,
    OTEL_EXPORTER_OTLP_HEADERS: `authorization=Bearer%20${token}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    ...(compression === "gzip" && { OTEL_EXPORTER_OTLP_COMPRESSION: compression }),
  };
}

/** Runs a sender as the manual says to, and checks its event. The SDKs print what they dislike in an answer. */
async function expectToSend(language: string, command: string, args: string[], way: (typeof WAYS)[number]) {
  const service = `${language} ${way.protocol} ${way.compression}`;
  const env = environment(service, way);
  expect((await run(command, args, { env })).stderr).toBe("");
  expect(await collector.events({ service })).toMatchObject([
    { ...EXPECTED, resource: { "telemetry.sdk.language": language } },
  ]);
  if (way.compression === "gzip") return;
  const refused = await run(command, args, { env: { ...env, OTEL_EXPORTER_OTLP_HEADERS: "authorization=Bearer%20x" } });
  expect(refused.stderr).toMatch(/401|unauthenticated/i);
}

describe("the stock JavaScript exporter", () => {
  const overHttp = () => ({ url: `${collector.url}/v1/logs`, headers: { authorization: `Bearer ${token}` } });
  const overGrpc = () => ({
    url: `http://${collector.grpcAddress}`,
    metadata: Metadata.fromHttp2Headers(overHttp().headers),
  });

  describe.each([
    { name: "JSON", Exporter: JsonExporter, address: overHttp },
    { name: "protobuf", Exporter: ProtobufExporter, address: overHttp },
    { name: "gRPC", Exporter: GrpcExporter, address: overGrpc },
  ])("for $name", ({ name, Exporter, address }) => {
    test.each(["none", "gzip"])("delivers an event with compression %s", async (compression) => {
      const service = `nodejs ${name} ${compression}`;
      const exporter = new Exporter({ ...address(), compression });
      const provider = new LoggerProvider({
        resource: resourceFromAttributes({ "service.name": service }),
        processors: [new SimpleLogRecordProcessor({ exporter })],
      });
      const span = { traceId: "4bf92f3577b34da6a3ce929d0e0e4736", spanId: "00f067aa0ba902b7" };
      provider.getLogger("billing").emit({
        timestamp: [1_700_000_000, 123_456_789],
        eventName: EXPECTED.action,
        body: EXPECTED.summary,
        context: trace.setSpanContext(ROOT_CONTEXT, { ...span, traceFlags: 1 }),
        attributes: {
          "audit.outcome": "success",
          "audit.actor.id": "u_1",
          "audit.target.type": "invoice",
          "audit.target.id": "in_9",
          "audit.details": { ...EXPECTED.details, mixed: [-1, 0.5, true, Uint8Array.of(255)] },
        },
      });
      await provider.shutdown();

      const details = { ...EXPECTED.details, mixed: [-1, 0.5, true, "/w=="] };
      await expect
        .poll(() => collector.events({ service }))
        .toMatchObject([{ ...EXPECTED, ...span, details, time: "2023-11-14T22:13:20.123456789Z" }]);
    });
  });
});

describe("the manual's Python example", () => {
  const venv = join(ROOT, ".cache/python");
  const python = join(venv, "bin/python");
  beforeAll(async () => {
    await run("python3", ["-m", "venv", venv]);
    await run(python, ["-m", "pip", "install", "--quiet", "-r", join(ROOT, "test/interop/requirements.txt")]);
  });

  test.each(WAYS)("sends over $protocol with compression $compression", async (way) => {
    const code = way.protocol === "grpc" ? snippet("python").replace(".http.", ".grpc.") : snippet("python");
    await expectToSend("python", python, ["-c", code], way);
  });
});

describe("the manual's Go example", () => {
  let program: string;
  beforeAll(async () => {
    program = await goBuild("test/interop/go-sender");
  });

  test("is the program that is built here", () => {
    expect(snippet("go")).toBe(readFileSync(join(ROOT, "test/interop/go-sender/main.go"), "utf8"));
  });

  test.each(WAYS)("sends over $protocol with compression $compression", async (way) => {
    await expectToSend("go", program, [], way);
  });
});
