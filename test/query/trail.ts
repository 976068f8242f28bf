import { join } from "node:path";
import fc from "fast-check";
import { pino } from "pino";
import { vi } from "vitest";
import { startCollector } from "../../collector/collector.js";
import { loadConfig } from "../../collector/config/load.js";
import { createServer } from "../../collector/http/server.js";
import { raw } from "../../collector/store/sql.js";
import { ROOT, runCli, scratchDirectory } from "../support/collector.js";

// The real one finds package.json from dist/.
vi.mock("../../collector/version.js", () => ({ VERSION: "0.0.0" }));

const ADMIN_TOKEN = "query-tests-admin-token-0123456789abcdef";

/** A collector in this process, on a real port, for tests that also look at its engine. One to a test file. */
export async function startInProcess() {
  const config = loadConfig(join(ROOT, "otel-config.yaml"), {});
  config.extensions.file_storage.directory = join(scratchDirectory(), "data");
  config.receivers.otlp.protocols.http.endpoint.port = 0;
  config.receivers.otlp.protocols.grpc = undefined;
  const { services, listeners, stop } = await startCollector({
    config,
    log: pino({ level: "silent" }),
    adminToken: ADMIN_TOKEN,
  });

  const send = (path: string, { token = ADMIN_TOKEN, body = undefined, ...init } = {}) =>
    fetch(listeners.url + path, {
      method: body === undefined ? "GET" : "POST",
      ...init,
      body: typeof body === "object" && !(body instanceof URLSearchParams) ? JSON.stringify(body) : body,
      headers: {
        authorization: `Bearer ${token}`,
        ...(body?.constructor === Object || Array.isArray(body) ? { "content-type": "application/json" } : {}),
        ...init.headers,
      },
    });

  async function json(path: string, options?) {
    const response = await send(path, options);
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return response.json();
  }

  /** Each as `GET /path/:parameter`, in order, those that the OpenAPI document hides too. */
  async function listRoutes() {
    const routes = new Set<string>();
    const app = await createServer(services, {}, async (scope) => {
      scope.addHook("onRoute", ({ method, url }) => {
        // HEAD runs the handler of GET.
        for (const name of [method].flat()) routes.add(`${name.replace("HEAD", "GET")} ${url}`);
      });
    });
    await app.close();
    return [...routes].sort();
  }

  return {
    ...services,
    listRoutes,
    url: listeners.url,
    adminToken: ADMIN_TOKEN,
    send,
    json,
    get: (path: string, query = {}) => json(`/api/v1/${path}?${new URLSearchParams(query)}`),
    record: async (events) => (await json("/api/v1/events", { body: events })).events,
    createToken: (token) => json("/api/v1/tokens", { body: { name: "test", ...token } }),
    rows: (text: string) => services.engine.rows(raw(text)),
    alter: (...statements: string[]) =>
      services.engine.privileged(async (connection) => {
        for (const text of statements) await connection.execute(raw(text), { settings: { mutations_sync: 2 } });
      }),
    cli: (args: string[]) => runCli(args, { env: { AUDIT_URL: listeners.url, AUDIT_TOKEN: ADMIN_TOKEN } }),
    stop: () => stop("test"),
  };
}

export type InProcess = Awaited<ReturnType<typeof startInProcess>>;

export const START = Date.parse("2024-03-01T00:00:00Z");
export const HOUR = 3_600_000;

/** A time in the ten days from `START`: often on the very hour, or a millisecond beside it. */
export const anyTime = fc
  .tuple(fc.nat(240), fc.oneof(fc.constantFrom(0, 1, -1), fc.nat(HOUR)))
  .map(([hours, millis]) => new Date(START + hours * HOUR + millis).toISOString());

/** The same events on every run. */
export function makeEvents(count: number) {
  const event = fc.record({
    time: anyTime,
    action: fc.constantFrom("user.login", "user.logout", "key.create", "key.revoke", "invoice.void"),
    outcome: fc.constantFrom("success", "success", "failure", "unknown"),
    actor: fc.nat(12).map((number) => (number === 12 ? undefined : { id: `u_${number}`, name: `Name ${number}` })),
    target: fc.nat(5).map((number) => ({ type: "document", id: `d_${number}` })),
    tenant: fc.constantFrom("acme", "globex", undefined),
    service: fc.constantFrom("accounts", "billing"),
    client: fc.nat(3).map((number) => ({ ip: `192.0.2.${number}` })),
  });
  const events = fc.sample(event, { seed: 6, numRuns: count, unbiased: true });
  return events.map((made, index) => ({ ...made, id: `e_${index}` }));
}

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => string): [string, Item[]][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups].sort(([left], [right]) => (left < right ? -1 : 1));
}

export function countsOf(events: { outcome: string }[]) {
  const having = (wanted: string) => events.filter(({ outcome }) => outcome === wanted).length;
  return { total: events.length, successful: having("success"), failed: having("failure") };
}
