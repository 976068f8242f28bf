// The servers that the suites for server mode run against: two fronts, and the real one that the environment names.
import { randomBytes } from "node:crypto";
import { startFront } from "../support/clickhouse-front.js";
import { scratchDirectory } from "../support/collector.js";

const { AUDIT_TEST_CLICKHOUSE_URL, AUDIT_TEST_CLICKHOUSE_CLUSTER } = process.env;

export interface TestServer {
  /** The keys of `exporters.clickhouse`. */
  config: { endpoint: string; database: string; [key: string]: unknown };
  /** Runs one statement in the database, with the right to change it. */
  query(statement: string): ReturnType<Awaited<ReturnType<typeof startFront>>["query"]>;
  stop(): Promise<void>;
}

const ACCOUNTS = {
  writer: { password: "writer's pass:word" },
  migrator: { password: "migrator-password", mayAlter: true },
};

export const SERVERS = [
  { name: "the front", absent: false, start: () => startWithFront() },
  { name: "the front, with Distributed tables", absent: false, start: () => startWithFront("audit_cluster") },
  { name: "the server at AUDIT_TEST_CLICKHOUSE_URL", absent: !AUDIT_TEST_CLICKHOUSE_URL, start: useRealServer },
];

async function startWithFront(cluster?: string): Promise<TestServer> {
  const front = await startFront({ directory: scratchDirectory(), users: ACCOUNTS, cluster });
  const account = (username) => ({ username, password: ACCOUNTS[username].password });
  const config = {
    endpoint: front.url,
    database: "audit",
    cluster_name: cluster,
    ...account("writer"),
    migrator: account("migrator"),
  };
  return { config, query: (statement) => query(config, statement), stop: front.stop };
}

/** Each use has a database of its own, which it drops at the end. */
async function useRealServer(): Promise<TestServer> {
  const url = new URL(AUDIT_TEST_CLICKHOUSE_URL);
  const account = {
    username: decodeURIComponent(url.username) || "default",
    password: decodeURIComponent(url.password),
  };
  const config = {
    endpoint: url.origin,
    database: `audit_test_${randomBytes(6).toString("hex")}`,
    cluster_name: AUDIT_TEST_CLICKHOUSE_CLUSTER || undefined,
    ...account,
    migrator: account,
  };
  const everywhere = config.cluster_name ? ` ON CLUSTER '${config.cluster_name}'` : "";
  return {
    config,
    query: (statement) => query(config, statement),
    stop: async () => {
      await query(config, `DROP DATABASE ${config.database}${everywhere} SYNC`);
    },
  };
}

async function query({ endpoint, database, migrator }, statement: string) {
  const settings = "default_format=JSONEachRow&wait_end_of_query=1&mutations_sync=2&select_sequential_consistency=1";
  const response = await fetch(`${endpoint}/?database=${database}&${settings}`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${migrator.username}:${migrator.password}`)}` },
    body: statement,
  });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
}
