// The SDK's stated limits, from just past them.
import { statSync } from "node:fs";
import { expect, test } from "vitest";
import { createTestAuditLogger } from "../../sdk/src/testing.js";
import { filesBelow } from "../integrity/trail.js";
import { scratchDirectory } from "../support/collector.js";
import { Application } from "./applications.js";
import { IS_FULL } from "./form.js";
import { startRestartable } from "./restartable.js";

const MIB = 2 ** 20;
const EVENT_BYTES = 64 * 1024;

const text = (length: number) => "x".repeat(length);
const nested = (levels: number) => (levels === 0 ? "core" : { level: nested(levels - 1) });

test.each([
  ["characters of an action", 256, (size) => ({ action: text(size) })],
  ["characters of a summary", 16_384, (size) => ({ summary: text(size) })],
  ["characters of an error's message", 16_384, (size) => ({ error: { message: text(size) } })],
  ["characters of other text", 2048, (size) => ({ target: { name: text(size) } })],
  ["characters of a key", 1024, (size) => ({ details: { [text(size)]: 1 } })],
  ["levels of details", 28, (size) => ({ details: nested(size) })],
  ["whole KiB of details", 899, (size) => ({ details: [text(size * 1024)] })],
])("%s: %i are kept, and with one more the event is cut and marked", (_name, limit, make) => {
  const audit = createTestAuditLogger();
  for (const size of [limit, limit + 1]) audit.record({ action: "a", ...make(size) });
  expect(audit.events[0]).toMatchObject(make(limit));
  expect(JSON.stringify(audit.events[1])).toContain("[cut");
});

/** Has an application with a small heap record a twentieth more than fits, while its collector is dead. */
async function overfill(spool: object | false, limit: number, heapMebibytes: number) {
  const collector = await startRestartable();
  await collector.kill();
  const application = new Application({
    logger: { service: "shop", url: collector.url, spool },
    padding: EVENT_BYTES / 2,
    env: { NODE_OPTIONS: `--max-old-space-size=${heapMebibytes}` },
  });
  await application.record(Math.ceil((limit * 1.05) / EVENT_BYTES));
  await application.kill();
  const lost = application.errors().filter(({ code }) => code === "spool_full");
  const kept = application.count - lost.length;
  // The oldest stay, and each of the others is reported.
  expect(lost.map(({ eventId }) => eventId)).toEqual(application.recorded().slice(kept));
  expect(kept * EVENT_BYTES).toBeLessThanOrEqual(limit);
  expect(kept * EVENT_BYTES).toBeGreaterThan(limit * 0.97);
}

test("the memory queue takes 64 MiB, within a heap of 160", () => overfill(false, 64 * MIB, 160));

test(`the spool takes ${IS_FULL ? "512 MiB" : "its limit"}, within a heap of 64 MiB`, async () => {
  const directory = scratchDirectory();
  const maxBytes = IS_FULL ? undefined : 96 * MIB;
  const limit = maxBytes ?? 512 * MIB;
  await overfill({ directory, maxBytes }, limit, 64);
  const bytes = filesBelow(directory).reduce((sum, file) => sum + statSync(file).size, 0);
  // Records of the losses are let past the limit.
  expect(bytes).toBeLessThan(limit + EVENT_BYTES);
  expect(bytes).toBeGreaterThan(limit - 2 * EVENT_BYTES);
});
