import type { ClickHouseConfig } from "../../config/clickhouse.js";
import type { Connection, Engine } from "../engine.js";
import { raw } from "../sql.js";
import { ServerConnection } from "./connection.js";
import { Endpoints, type Route } from "./endpoints.js";

/** An export, a verification or a mutation may be silent for long. */
const LONG_TIMEOUT_MILLIS = 600_000;

export async function openServerEngine(config: ClickHouseConfig, urls: readonly string[]): Promise<Engine> {
  const { database, tls, timeout } = config;
  const route: Route = { urls, preference: { index: 0 }, account: config, tls, database, timeoutMillis: timeout };
  const opened: Endpoints[] = [];
  const connect = (changes: Partial<Route>): Connection => {
    const endpoints = new Endpoints({ ...route, ...changes });
    opened.push(endpoints);
    return new ServerConnection(endpoints, {});
  };
  const account = config.migrator ?? config;
  await connect({ account, database: undefined }).execute(raw(`CREATE DATABASE IF NOT EXISTS ${database}`));
  const migrator = connect({ account, timeoutMillis: LONG_TIMEOUT_MILLIS });
  return Object.assign(connect({ timeoutMillis: LONG_TIMEOUT_MILLIS }), {
    database,
    shared: true,
    writer: connect({}),
    privileged: <Result>(work: (connection: Connection) => Promise<Result>) => work(migrator),
    async close() {
      await Promise.all(opened.map((endpoints) => endpoints.close()));
    },
  });
}
