import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

const agent = new Agent({ keepAlive: true, timeout: 2000 });
const MAX_TRIES = 300;

/** One HTTP call. Node's own client costs a fraction of what `fetch` does, which leaves the cores to the target. */
export function call(url, { body, headers } = {}) {
  return new Promise((resolve, reject) => {
    request(url, { method: body === undefined ? "GET" : "POST", headers, agent }, (response) => {
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
      response.on("end", () => resolve({ status: response.statusCode, text: Buffer.concat(chunks).toString() }));
    })
      .on("error", reject)
      .end(body);
  });
}

export async function callOk(url, options) {
  const { status, text } = await call(url, options);
  if (status >= 300) throw new Error(`${url} answered ${status}: ${text.slice(0, 500)}`);
  return text;
}

/** Sends one OTLP request until it is taken, as an exporter would. Gives how often it was refused. */
export async function deliver(url, body, headers) {
  for (let refusals = 0; refusals < MAX_TRIES; refusals++) {
    // A busy server may close the connection rather than read the body.
    const { status, text } = await call(`${url}/v1/logs`, { body, headers }).catch(() => ({ status: 503 }));
    if (status === 200) return refusals;
    if (status !== 429 && status !== 503) throw new Error(`${url} answered ${status}: ${text.slice(0, 500)}`);
    await sleep(500 + Math.random() * 1000);
  }
  throw new Error(`${url} refused a request ${MAX_TRIES} times`);
}

/** Works through `items`, so many at a time. */
export async function inFlight(count, items, send) {
  const iterator = items[Symbol.iterator]();
  await Promise.all(
    Array.from({ length: count }, async () => {
      for (let next = iterator.next(); !next.done; next = iterator.next()) await send(next.value);
    }),
  );
}

export function percentile(values, share) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))];
}

export const median = (values) => percentile(values, 0.5);
