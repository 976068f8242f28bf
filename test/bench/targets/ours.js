import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { callOk, deliver } from "../load.js";
import { ENCODINGS } from "../otlp.js";
import { launch } from "../processes.js";

export const BIN = fileURLToPath(new URL("../../../dist/collector/cli/bin.cjs", import.meta.url));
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
    sql: async (query) => JSON.parse(await callOk(`${url}/sql?default_format=JSON`, { body: query, headers })).data,
    count: async () => (await api("stats?environment=production")).total,
    stop: () => collector.stop(),
  };
}
