import { expect, onTestFinished, test } from "vitest";
import { QUICK_RETRY, SECRET, startReceiver, statusOf } from "../outputs/receiver.js";
import { idsOf, numbered, openStream } from "../outputs/stream-client.js";
import { startFront } from "../support/clickhouse-front.js";
import { scratchDirectory, startCollector } from "../support/collector.js";

test("outputs and streams go on where they were after ClickHouse has been away", async () => {
  let front = await startFront({ directory: scratchDirectory() });
  onTestFinished(() => front.stop());
  const receiver = await startReceiver();
  const webhook = {
    endpoint: `${receiver.url}/hook`,
    secret: SECRET,
    filter: "action:away",
    retry_on_failure: QUICK_RETRY,
  };
  const collector = await startCollector({
    config: { exporters: { clickhouse: { endpoint: front.url }, webhook }, extensions: { outputs: { lease: "2s" } } },
  });
  const sent = numbered("away", 6);
  const stream = await openStream(collector, { action: "away" });
  receiver.answer = ({ json }) => (json.data.id === "away-2" ? { status: 503 } : undefined);
  await collector.record(sent.slice(0, 4));
  await expect.poll(() => receiver.takenIds("/hook")).toHaveLength(2);
  await expect.poll(stream.ids).toHaveLength(4);

  await front.stop();
  await stream.ended;
  expect(stream.messages.at(-1)).toMatchObject({ event: "problem", data: { status: 503 } });
  await expect
    .poll(() => collector.output.stdout + collector.output.stderr)
    .toContain("Cannot save the output's cursor");
  expect((await collector.request("/metrics")).text).toContain('otel_audit_output_failing{output="webhook"} 1');

  receiver.answer = () => undefined;
  front = await front.startAgain();
  await expect.poll(async () => (await collector.request("/api/v1/events", { body: sent.slice(4) })).status).toBe(201);
  await expect.poll(() => statusOf(collector, "webhook")).toMatchObject({ state: "idle", delivered: 6 });
  expect(receiver.takenIds("/hook")).toEqual(idsOf(sent));
  const resumed = await openStream(collector, { action: "away" }, { lastEventId: stream.eventMessages().at(-1).id });
  await expect.poll(resumed.ids).toEqual(idsOf(sent.slice(4)));
});
