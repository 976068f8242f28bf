import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { afterAll } from "vitest";

export const SECRET = `whsec_${Buffer.from("a webhook secret for the tests").toString("base64")}`;
export const QUICK_RETRY = { initial_interval: "20ms", max_interval: "100ms" };

const servers = [];
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/** A server on loopback that notes each request. `answer` gives `{status, headers, body}`, or nothing for a 200. */
export async function startReceiver(tls = undefined) {
  const receiver = {
    url: "",
    requests: [],
    answer: (_request): unknown => undefined,
    /** The requests to a path, and those of them that got a 2xx. */
    at: (path) => receiver.requests.filter((request) => request.path.startsWith(path)),
    taken: (path) => receiver.at(path).filter(({ status }) => status < 300),
    takenIds: (path) => receiver.taken(path).flatMap(({ json }) => [json.data].flat().map(({ id }) => id)),
  };
  const server = (tls ? https.createServer(tls) : http.createServer()).on("request", async (incoming, response) => {
    const bytes = await buffer(incoming).catch(() => undefined);
    if (!bytes) return;
    const { url: path, headers } = incoming;
    const isJson = headers["content-type"] === "application/json" && !headers["content-encoding"];
    const text = bytes.toString();
    const request = { path, headers, text, json: isJson && JSON.parse(text), at: Date.now(), status: undefined };
    receiver.requests.push(request);
    const answer = { status: 200, headers: {}, body: "", ...Object(await receiver.answer(request)) };
    request.status = answer.status;
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  receiver.url = `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  return receiver;
}

export async function statusOf(collector, name) {
  return (await collector.request("/api/v1/outputs")).body.outputs.find((output) => output.name === name);
}

export async function metricOf(collector, metric, name) {
  const { text } = await collector.request("/metrics");
  const line = text
    .split("\n")
    .find((candidate) => candidate.startsWith(`otel_audit_output_${metric}{output="${name}"}`));
  return Number(line?.split(" ")[1]);
}
