// Peer A: the stock OpenTelemetry Collector with its clickhouseexporter and default table.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { goBuild } from "../../interop/go-build.js";
import { deliver } from "../load.js";
import { ENCODINGS } from "../otlp.js";
import { freePort, launch } from "../processes.js";
import { startEngineFront } from "./front.js";

export async function startStock(directory) {
  const program = await goBuild("test/interop/otelcol");
  const front = await startEngineFront(join(directory, "engine"));
  const endpoint = `127.0.0.1:${await freePort()}`;
  const file = join(directory, "otelcol.yaml");
  writeFileSync(file, JSON.stringify(configuration(endpoint, front.url)));
  const collector = launch("collector", program, ["--config", file]);
  await collector.ready(() => collector.output().includes("Everything is ready"));
  const { encode, contentType } = ENCODINGS.protobuf;

  return {
    front,
    processes: [collector, front.process],
    requestsInFlight: 32,
    encode,
    send: (body) => deliver(`http://${endpoint}`, body, { "content-type": contentType }),
    count: async () => Number((await front.sql("SELECT count() AS count FROM otel.otel_logs"))[0].count),
    bytes: () => front.mergedBytes("otel", "otel_logs"),
    async stop() {
      await collector.stop();
      await front.stop();
    },
  };
}

/**
 * Batches of 5,000 rows or more in the sending queue, as the exporter's README advises. The queue blocks when full, so
 * that nothing is dropped. It acknowledges from memory and the table is not synced, both of which favour this peer.
 */
function configuration(endpoint, engineUrl) {
  const batch = { min_size: 8192, flush_timeout: "200ms", sizer: "items" };
  const sending_queue = { sizer: "items", queue_size: 65_536, num_consumers: 2, block_on_overflow: true, batch };
  return {
    receivers: { otlp: { protocols: { http: { endpoint } } } },
    exporters: {
      clickhouse: {
        endpoint: engineUrl,
        database: "otel",
        compress: "none",
        async_insert: false,
        timeout: "120s",
        sending_queue,
      },
    },
    service: {
      telemetry: { metrics: { level: "none" } },
      pipelines: { logs: { receivers: ["otlp"], exporters: ["clickhouse"] } },
    },
  };
}
