import { spawn } from "node:child_process";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { ROOT, scratchDirectory, startCollector } from "../support/collector.js";
import { goBuild } from "./go-build.js";

let program: string;
beforeAll(async () => {
  program = await goBuild("test/interop/otelcol");
});

test("an OTLP output's events pass through the stock Collector unchanged", async () => {
  const destination = await startCollector();
  const stock = spawn(program, ["--config", join(ROOT, "deploy/otelcol.yaml")], {
    env: {
      AUDIT_URL: destination.url,
      AUDIT_TOKEN: destination.adminToken,
      OTELCOL_QUEUE_DIRECTORY: scratchDirectory(),
      OTELCOL_GRPC_ENDPOINT: "127.0.0.1:0",
      OTELCOL_HTTP_ENDPOINT: "127.0.0.1:0",
    },
  });
  onTestFinished(() => void stock.kill("SIGKILL"));
  let log = "";
  stock.stderr.setEncoding("utf8").on("data", (text) => {
    log += text;
  });
  await expect.poll(() => log).toContain("Everything is ready");
  const endpoint = `http://${/Starting HTTP server.*"endpoint":"([^"]+)"/.exec(log)[1]}`;

  const encodings = ["proto", "json"];
  const outputs = encodings.map((encoding) => [
    `otlphttp/${encoding}`,
    { endpoint, encoding, filter: `action:${encoding}` },
  ]);
  const source = await startCollector({ config: { exporters: Object.fromEntries(outputs) } });
  const said = ({ receivedAt, expiresAt, tokenId, commit, ...event }) => event;
  for (const action of encodings) {
    const stored = await source.record({
      action,
      time: "2025-05-05T05:05:05.123456789Z",
      actor: { id: "u_1", roles: ["admin"] },
      service: "billing",
      details: { list: [1, null] },
      attributes: { nested: { ratio: 0.5 } },
      traceId: "0af7651916cd43dd8448eb211c80319c",
      spanId: "b7ad6b7169203331",
    });
    await expect.poll(async () => (await destination.events({ action })).map(said)).toEqual(stored.map(said));
  }
});
