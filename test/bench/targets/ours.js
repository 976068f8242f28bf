import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { callOk, deliver } from "../load.js";
import { ENCODINGS } from "../otlp.js";
import { launch, waitForIdle } from "../processes.js";
import { startEngineFront } from "./front.js";

const BIN = fileURLToPath(new URL("../../../dist/collector/cli/bin.cjs", import.meta.url));
const TOKEN = "a-token-for-the-benchmark-alone";

/** The collector with its defaults: embedded, or on `front` where one is given. */
export async function startOurs(directory, { encoding = "protobuf", front } = {}) {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const data = join(directory, "data");
  const configFile = join(directory, "otel-config.yaml");
  writeFileSync(configFile, JSON.stringify({ exporters: { clickhouse: { endpoint: front?.url } } }));
  const collector = launch(
    "collector",
    process.execPath,
    [BIN, "start", "--config", configFile, "--data", data, "--port", "0"],
    {
      env: { ...process.env, AUDIT_ADMIN_TOKEN: TOKEN },
    },
  );
  await collector.ready(() => collector.output().includes("is listening on"));

  const { url } = JSON.parse(readFileSync(join(data, "address.json"), "utf8"));
  const headers = { authorization: `Bearer ${TOKEN}` };
  const { encode, contentType } = ENCODINGS[encoding];
  const api = async (path, body) =>
    JSON.parse(
      await callOk(`${url}/api/v1/${path}`, { body, headers: { ...headers, "content-type": "application/json" } }),
    );

  return {
    url,
    token: TOKEN,
    data,
    processes: front ? [collector, front.process] : [collector],
    requestsInFlight: 32,
    encode,
    send: (body) => deliver(url, body, { ...headers, "content-type": contentType }),
    api,
    count: async () => (await api("stats?environment=production")).total,
    /** Resolves when the collector has stopped merging and loading ids. */
    idle: () => waitForIdle(collector.pid),
    verify: () =>
      promisify(execFile)(process.execPath, [BIN, "verify"], { env: { AUDIT_URL: url, AUDIT_TOKEN: TOKEN } }),
    stop: () => collector.stop(),
  };
}

/** The collector in server mode, on the same front as peer A, so that the front's cost cancels. */
export async function startOursOnFront(directory) {
  const front = await startEngineFront(join(directory, "engine"));
  const ours = await startOurs(directory, { front });
  return {
    ...ours,
    bytes: () => front.mergedBytes("audit", "records"),
    async stop() {
      await ours.stop();
      await front.stop();
    },
  };
}
