import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../collector/config/load.js";
import { OUTPUT_TYPES, outputsOf } from "../../collector/config/outputs.js";
import { ROOT, scratchDirectory } from "../support/collector.js";
import { SECRET } from "./receiver.js";

const file = join(scratchDirectory(), "c.yaml");
const manual = ["outputs", "alerts"].map((page) => readFileSync(join(ROOT, `docs/${page}.md`), "utf8")).join("\n");

function load(text) {
  writeFileSync(file, text);
  return loadConfig(file, { WEBHOOK_SECRET: SECRET, SIEM_TOKEN: "t", SLACK_WEBHOOK_URL: "https://slack.example/x" });
}

test.each([
  ["webook/a: {}", /:2: unknown key "webook\/a".*Did you mean "webhook"/],
  ["file/a:\n    directroy: x", /:3: unknown key "directroy".*Did you mean "directory"/],
  ["file/a/b: {}", /:2: .*expected a name/],
  ["file:\n    ttl: 1h", /:3: .*a day or more/],
  ["file/a:\n    filter: 'actr:u_1'", /:3: .*there is no field "actr"/],
  ["webhook/a:\n    endpoint: https://example.com", /exporters.webhook\/a.secret: expected whsec_/],
  ["webhook/a:\n    endpoint: https://example.com\n    secret: whsec_Zq7", /:4: .*at least 24 bytes/],
  ["otlphttp:\n    endpoint: example.com/Zq7", /:3: .*expected an http or https address/],
  ['otlphttp:\n    endpoint: http://a\n    headers: {k: "Zq7\\nx: y"}', /:4: .*one line/],
  ["otlphttp/a: {}", /expected an endpoint or a logs_endpoint/],
  ["alert/a: {}", /exporters.alert\/a.filter: expected a filter/],
  ["alert/a: {filter: x, threshold: 5}", /a threshold needs a window/],
  ["alert/a: {filter: x, window: 1m}", /a window needs a threshold/],
  ["alert/a: {filter: x, group_by: client.pi}", /The nearest is client.ip/],
])("the mistake in %j is named, and no secret repeated", (text, message) => {
  const attempt = () => load(`exporters:\n  ${text}\n`);
  expect(attempt).toThrow(message);
  expect(attempt).not.toThrow("Zq7");
});

test("the manual's examples load, and show every type of output", () => {
  const configs = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => load(text));
  const shown = OUTPUT_TYPES.filter((type) => configs.some(({ exporters }) => outputsOf(exporters, type).length > 0));
  expect(shown).toEqual(OUTPUT_TYPES);
});
