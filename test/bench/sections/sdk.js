import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { BatchLogRecordProcessor, LoggerProvider } from "@opentelemetry/sdk-logs";
import { createAuditLogger } from "../../../dist/sdk/src/index.js";
import { withFresh } from "../feed.js";
import { median, percentile } from "../load.js";
import { attributesOf } from "../otlp.js";
import { startOurs } from "../targets/ours.js";
import { makeEvent } from "../workload.js";

/** What `record` costs its caller, beside the stock `emit` of the same fields as ready-made attributes. */
export async function measureSdk({ directory, quick }) {
  const [count, rounds] = quick ? [3000, 1] : [30_000, 5];
  const events = Array.from({ length: count }, (_, index) => makeEvent(index, Date.now()));
  const inputs = events.map(({ id, time, service, environment, ...input }) => input);
  const records = events.map((event) => ({
    eventName: event.action,
    body: event.summary,
    attributes: Object.fromEntries(attributesOf(event)),
  }));

  return withFresh(join(directory, "sdk"), startOurs, async (ours) => {
    const spool = { directory: join(directory, "sdk", "spool") };
    const audit = createAuditLogger({
      service: "bench",
      environment: "production",
      url: ours.url,
      token: ours.token,
      spool,
    });
    const exporter = {
      export: (_records, done) => done({ code: 0 }),
      shutdown: async () => {},
      forceFlush: async () => {},
    };
    const provider = new LoggerProvider({ processors: [new BatchLogRecordProcessor({ exporter })] });
    const logger = provider.getLogger("bench");

    const runs = { record: [], emit: [] };
    for (let round = 0; round < rounds; round++) {
      runs.emit.push(await timeCalls(records, (record) => logger.emit(record)));
      runs.record.push(await timeCalls(inputs, (input) => audit.record(input)));
      await audit.flush({ timeoutMillis: 120_000 });
    }
    await Promise.all([audit.shutdown(), provider.shutdown()]);
    if ((await ours.count()) !== count * rounds) throw new Error("Not every recorded event is stored");
    const middle = (all) => ({
      meanMicros: median(all.map(({ mean }) => mean)),
      p99Micros: median(all.map(({ p99 }) => p99)),
    });
    return { record: middle(runs.record), emit: middle(runs.emit) };
  });
}

export function judgeSdk({ record, emit }) {
  return [
    {
      measure: "`record()`, against the stock `emit`",
      unit: "µs",
      ours: record.meanMicros,
      peer: emit.meanMicros,
      atMost: 3,
    },
    { measure: "`record()`, p99", unit: "µs", ours: record.p99Micros, atMost: 1000 },
  ];
}

async function timeCalls(items, call) {
  const micros = [];
  for (const item of items) {
    const startedAt = performance.now();
    call(item);
    micros.push((performance.now() - startedAt) * 1000);
    if (micros.length % 100 === 0) await nextTurn();
  }
  return { mean: micros.reduce((sum, value) => sum + value) / micros.length, p99: percentile(micros, 0.99) };
}
