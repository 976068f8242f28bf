import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { gunzipSync } from "node:zlib";
import { onTestFinished } from "vitest";

/**
 * An OTLP/JSON receiver for the answers that a real collector gives only in trouble. `answer` gets each request's
 * actions and headers, and gives `{ status, body, headers }`, "hang", "reset", or nothing to store the batch.
 */
export async function scriptedCollector(answer = (_request): unknown => undefined, tls = undefined) {
  const collector = { url: "", answer, requests: [], stored: [] };
  const server = (tls ? https.createServer(tls) : http.createServer()).on("request", async (incoming, response) => {
    const bytes = Buffer.concat(await incoming.toArray());
    const { resourceLogs } = JSON.parse(String(incoming.headers["content-encoding"] ? gunzipSync(bytes) : bytes));
    const records = resourceLogs.flatMap(({ resource, scopeLogs }) =>
      scopeLogs.flatMap(({ logRecords }) => logRecords.map((record) => readRecord(record, resource))),
    );
    const actions = records.map((record) => record.action);
    const request = { actions, records, headers: incoming.headers, path: incoming.url, at: performance.now() };
    collector.requests.push(request);
    const reply = collector.answer(request);
    if (reply === "hang") return;
    if (reply === "reset") return void incoming.socket.destroy();
    if (!reply) collector.stored.push(...records);
    const { status = 200, body = {}, headers = {} } = reply ?? {};
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  collector.url = `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  return Object.assign(collector, { actions: () => collector.stored.map((record) => record.action) });
}

export const UNAVAILABLE = () => ({ status: 503 });
export const HEALTHY = () => undefined;

function readRecord(record, resource) {
  const attributes = readAttributes(record);
  return {
    id: attributes["audit.record.id"],
    action: attributes["audit.action"],
    details: attributes["audit.details"] && JSON.parse(attributes["audit.details"]),
    attributes,
    resource: readAttributes(resource),
  };
}

function readAttributes({ attributes }) {
  return Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));
}
