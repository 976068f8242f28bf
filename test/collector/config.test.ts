import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../collector/config/load.js";
import { ROOT, scratchDirectory } from "../support/collector.js";

const DAY = 86_400_000;

function load(content, environment = {}) {
  const file = join(scratchDirectory(), "config.yaml");
  writeFileSync(file, content);
  return loadConfig(file, environment);
}

const clickhouse = (line) => `exporters:\n  clickhouse:\n    ${line}\n`;
const variable = (inside) => `$\{${inside}}`;

test("an empty file, and a section with nothing under it, take the defaults", () => {
  expect(load("").exporters.clickhouse.ttl).toBe(365 * DAY);
  expect(load("").receivers.otlp.protocols.grpc).toBeUndefined();
  const { grpc } = load("receivers:\n  otlp:\n    protocols:\n      grpc:\n").receivers.otlp.protocols;
  expect(grpc.endpoint).toEqual({ host: "127.0.0.1", port: 4317 });
});

test.each([
  [clickhouse("tll: 3d"), /config\.yaml:3: unknown key "tll" in exporters\.clickhouse\. Did you mean "ttl"\?/],
  ["# comment\nrecievers:\n", /config\.yaml:2: unknown key "recievers"\. Did you mean "receivers"\?/],
  [clickhouse("ttl: soon"), /config\.yaml:3: exporters\.clickhouse\.ttl: expected .*"soon"/],
  [clickhouse("database: a;b"), /config\.yaml:3: exporters\.clickhouse\.database: expected a name/],
  [clickhouse(`ttl: ${variable("env:MISSING")}`), /config\.yaml:3: the environment variable MISSING is not set/],
  ["processors:\n  redaction:\n    patterns:\n      - ok\n      - '('\n", /config\.yaml:5: .*regular expression/],
  ["exporters:\nexporters:\n", /config\.yaml:2: .*unique/],
  [clickhouse("password: !hunter2"), /config\.yaml:3: YAML reads .* Put it in quotes\.$/],
  [clickhouse("password: *hunter2"), /config\.yaml:3: no anchor .* put it in quotes\.$/],
  [clickhouse("password: “hunter2”"), /config\.yaml:3: these are curly quotes/],
  [clickhouse('username: "C:\\data"'), /config\.yaml:3: .*single quotes/],
  ["exporters:\n\u00a0\u00a0clickhouse:\n", /config\.yaml:2: .*no-break/],
  ["exporters:\n---\nreceivers:\n", /config\.yaml:2: a second YAML document/],
  ["service:\n  pipelines:\n", /config\.yaml:2: .*The order is fixed here/],
  [clickhouse(`password: ${variable("file:absent")}`), /config\.yaml:3: Cannot read absent: there is no such file/],
  [Buffer.from("# caf\xe9\n", "latin1"), /not UTF-8/],
])("a mistake is named with its file and line: %s", (content, message) => {
  expect(() => load(content)).toThrow(message);
});

test("variables fill in values, with defaults, and cannot add keys", () => {
  const text = clickhouse(`ttl: ${variable("env:KEEP:-2d")}`);
  expect(load(text).exporters.clickhouse.ttl).toBe(2 * DAY);
  expect(load(text, { KEEP: "1d12h" }).exporters.clickhouse.ttl).toBe(1.5 * DAY);
  expect(() => load(text, { KEEP: "1d\n    database: other" })).toThrow(/ttl: expected/);
  expect(load(clickhouse(`ttl: ${variable("env:KEEP:-")}`)).exporters.clickhouse.ttl).toBe(365 * DAY);
  expect(load(`extensions:\n  auth:\n    enabled: ${variable("ON")}\n`, { ON: "false" }).extensions.auth.enabled).toBe(
    false,
  );
});

test("a list whose items are all commented out is empty, but an empty tls is a mistake", () => {
  expect(load("processors:\n  redaction:\n    keys:\n      # - ssn\n").processors.redaction.keys).toEqual([]);
  expect(() => load("receivers:\n  otlp:\n    protocols:\n      http:\n        tls:\n")).toThrow(/cert_file/);
});

test("the packaged file takes an IPv6 host, and digits for names", () => {
  const environment = { AUDIT_HOST: "::1", AUDIT_DATA_DIR: "2026", AUDIT_CLICKHOUSE_USER: "7" };
  expect(loadConfig(join(ROOT, "otel-config.yaml"), environment)).toMatchObject({
    receivers: { otlp: { protocols: { http: { endpoint: { host: "::1", port: 4318 } } } } },
    exporters: { clickhouse: { username: "7" } },
    extensions: { file_storage: { directory: "2026" } },
  });
});

test.each(["utf8", "utf16le"] as const)("a value can come from a file in %s with a byte-order mark", (encoding) => {
  const file = join(scratchDirectory(), "name");
  writeFileSync(file, "\ufefffrom_file\r\n", encoding);
  expect(load(clickhouse(`database: ${variable(`file:${file}`)}`)).exporters.clickhouse.database).toBe("from_file");
});

test("the packaged file reads the same as Windows editors save it", () => {
  const text = readFileSync(join(ROOT, "otel-config.yaml"), "utf8");
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  for (const content of [windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()]) {
    expect(load(content)).toEqual(load(text));
  }
});
