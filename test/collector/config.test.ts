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

test("a value can come from a file", () => {
  const file = join(scratchDirectory(), "name");
  writeFileSync(file, "from_file\n");
  expect(load(clickhouse(`database: ${variable(`file:${file}`)}`)).exporters.clickhouse.database).toBe("from_file");
});

test("the packaged file reads the same as Windows editors save it", () => {
  const text = readFileSync(join(ROOT, "otel-config.yaml"), "utf8");
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  for (const content of [windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()]) {
    expect(load(content)).toEqual(load(text));
  }
});
