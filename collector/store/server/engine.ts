import type { Logger } from "pino";
import type { ClickHouseConfig } from "../../config/clickhouse.js";
import { UserError } from "../../errors.js";
import type { Connection, Engine, GuardedInsert } from "../engine.js";
import { raw } from "../sql.js";
import { createDatabase } from "./cluster.js";
import { ServerConnection } from "./connection.js";
import { Endpoints, type Route } from "./endpoints.js";
import { explainDenial, MigratorConnection } from "./migrator.js";
import {
  assertCluster,
  assertOneDatabase,
  assertPlacement,
  assertVersions,
  awaitServer,
  findDatabase,
} from "./preflight.js";
import { SERVER_SETTINGS } from "./settings.js";

export type ServerConfig = ClickHouseConfig & { endpoint: string[] };

/** An export, a verification or a mutation may be silent for long. */
const LONG_TIMEOUT_MILLIS = 600_000;

type Reach = (changes?: Partial<Route>) => Endpoints;

/** Connects to a ClickHouse server or cluster, and creates the database where it is missing. */
export async function openServerEngine(config: ServerConfig, log?: Logger): Promise<Engine> {
  const { endpoint: urls, database, tls, timeout } = config;
  const preference = { index: 0, answered: 0 };
  const route: Route = { urls, preference, account: config, tls, database, timeoutMillis: timeout, log };
  const opened: Endpoints[] = [];
  const reach: Reach = (changes) => {
    const endpoints = new Endpoints({ ...route, ...changes });
    opened.push(endpoints);
    return endpoints;
  };
  const close = async (): Promise<void> => {
    await Promise.all(opened.map((endpoints) => endpoints.close()));
  };

  try {
    await prepareDatabase(config, reach, log);
    return Object.assign(connect(config, reach), { close });
  } catch (error) {
    await close();
    throw error;
  }
}

function connect(config: ServerConfig, reach: Reach): Omit<Engine, "close"> {
  const { database, migrator, timeout } = config;
  const patient = { timeoutMillis: LONG_TIMEOUT_MILLIS };
  const writer = new ServerConnection(reach(), { ...SERVER_SETTINGS, insert_quorum_timeout: timeout });
  const reader = new ServerConnection(
    reach(patient),
    { ...SERVER_SETTINGS, cancel_http_readonly_queries_on_client_close: 1 },
    timeout,
  );
  const changer = new MigratorConnection(
    reach({ ...patient, account: migrator ?? config }),
    config,
    LONG_TIMEOUT_MILLIS,
  );

  // While commits take turns, nothing can land between a commit's guard and its write.
  const exclusive = config.exclusive_commits ? `otel-audit-${database}-commit` : undefined;
  const insertUnless: GuardedInsert = (conflict, table, columns, text, options) =>
    writer.insertUnless(conflict, table, columns, text, { exclusive, ...options });

  return Object.assign(reader, {
    database,
    shared: true,
    writer,
    insertUnless,
    privileged: <Result>(work: (connection: Connection) => Promise<Result>) =>
      work(changer).catch((error: unknown) => Promise.reject(explainDenial(error, migrator !== undefined))),
  });
}

async function prepareDatabase(config: ServerConfig, reach: Reach, log?: Logger): Promise<void> {
  const { endpoint, database, migrator } = config;
  const bare = (changes?: Partial<Route>): Connection =>
    new ServerConnection(reach({ database: undefined, ...changes }), {});

  const server = bare();
  const servers = endpoint.map((url) => ({
    url,
    connection: bare({ urls: [url], preference: { index: 0, answered: 0 } }),
  }));
  await awaitServer(server, config, log);
  if (servers.length > 1) await assertVersions(servers);
  if (config.cluster_name) await assertCluster(server, config.cluster_name);
  if ((await findDatabase(server, database)) === undefined) {
    if (!config.create_schema) {
      throw new UserError(
        `The database "${database}" does not exist, or the user "${config.username}" may not see it, and create_schema ` +
          "is false. Run the statements that `otel-audit schema` prints, or `otel-audit schema --apply`.",
      );
    }
    await bare({ account: migrator ?? config, timeoutMillis: LONG_TIMEOUT_MILLIS })
      .execute(raw(createDatabase(config)))
      .catch((error: unknown) => Promise.reject(explainDenial(error, migrator !== undefined)));
  }
  await assertPlacement(server, config);
  if (servers.length > 1 && !config.cluster_name) await assertOneDatabase(servers, config);
}
