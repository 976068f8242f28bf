import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { codeOf, messageOf, UnavailableError, UserError } from "../../errors.js";
import { type Connection, QueryError } from "../engine.js";
import { bind, sql } from "../sql.js";
import type { ServerConfig } from "./engine.js";
import { isAccessFault } from "./faults.js";

/** The first long-term release that has `deduplicate_insert`, and that tags an error in the middle of a reply. */
const OLDEST_VERSION = "26.3";

const PAUSE_MILLIS = 500;

interface Server {
  url: string;
  connection: Connection;
}

/** Waits for a server, and refuses one that is too old. `connection` must send no setting that an old one lacks. */
export async function awaitServer(connection: Connection, config: ServerConfig, log?: Logger): Promise<void> {
  const where = `ClickHouse at ${config.endpoint.join(", ")}`;
  const deadline = performance.now() + config.startup_timeout;
  for (let attempt = 0; ; attempt++) {
    try {
      return assertNewEnough(await readVersion(connection), where);
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw explainRefusal(error, where, config);
      const reason = describeCause(error);
      if (/CERT|SSL|TLS|SIGNATURE|EPROTO/.test(codeOf(error.cause) ?? "")) {
        throw new UserError(`Cannot use TLS with ${where}: ${reason}. Check exporters.clickhouse.tls and the port.`);
      }
      if (performance.now() >= deadline) {
        throw new UserError(
          `Cannot reach ${where}: ${reason}. Start it, or check that exporters.clickhouse.endpoint names its HTTP ` +
            `port. The wait was ${config.startup_timeout / 1000}s (startup_timeout).`,
        );
      }
      if (attempt === 0) log?.warn({ endpoints: config.endpoint, reason }, "Waiting for ClickHouse");
      await sleep(PAUSE_MILLIS);
    }
  }
}

/** A server that is too old would otherwise show only once the others have failed. Those that are away cannot be asked. */
export async function assertVersions(servers: Server[]): Promise<void> {
  await Promise.all(
    servers.map(async ({ url, connection }) => {
      const version = await readVersion(connection).catch(() => undefined);
      if (version !== undefined) assertNewEnough(version, `ClickHouse at ${url}`);
    }),
  );
}

/** Without `internal_replication` a Distributed table writes to each replica itself, and their quorums collide. */
export async function assertCluster(connection: Connection, name: string): Promise<void> {
  const replicas = await connection
    .rows<{ is_sound: number }>(
      sql`SELECT internal_replication OR replica_num = 1 AS is_sound FROM system.clusters WHERE cluster = ${bind(name)}`,
    )
    .catch((error: unknown) => {
      if (!(error instanceof QueryError && isAccessFault(error))) throw error;
      throw new UserError(
        "With cluster_name, the user in exporters.clickhouse.username needs SELECT on system.clusters.",
      );
    });
  if (replicas.length === 0) {
    throw new UserError(
      `ClickHouse knows no cluster "${name}". Check exporters.clickhouse.cluster_name against its remote_servers.`,
    );
  }
  if (replicas.every(({ is_sound }) => is_sound)) return;
  throw new UserError(
    `Set internal_replication to true for every shard of the cluster "${name}", as deploy/clickhouse/cluster.xml does.`,
  );
}

/** The database's own id, which differs between servers that do not share it. Undefined where it does not exist. */
export async function findDatabase(connection: Connection, database: string): Promise<string | undefined> {
  const [row] = await connection.rows<{ uuid: string }>(
    sql`SELECT uuid FROM system.databases WHERE name = ${bind(database)}`,
  );
  return row?.uuid;
}

/** Failing over between unrelated servers would split the trail. Those that are away cannot be asked. */
export async function assertOneDatabase(servers: Server[], { database }: ServerConfig): Promise<void> {
  const answers = await Promise.allSettled(servers.map(({ connection }) => findDatabase(connection, database)));
  if (new Set(answers.flatMap((answer) => (answer.status === "fulfilled" ? [answer.value] : []))).size <= 1) return;
  throw new UserError(
    `The servers in exporters.clickhouse.endpoint do not hold the same database "${database}". ` +
      "Name one server, or set cluster_name where they are a cluster.",
  );
}

/** Tables that were made for a cluster are changed in another way than those of a single server. */
export async function assertPlacement(connection: Connection, { database, cluster_name }: ServerConfig): Promise<void> {
  const [table] = await connection.rows<{ engine: string }>(
    sql`SELECT engine FROM system.tables WHERE database = ${bind(database)} AND name = 'records'`,
  );
  if (!table || (table.engine === "Distributed") === (cluster_name !== undefined)) return;
  throw new UserError(
    cluster_name
      ? `The database "${database}" was made for a single server. Remove cluster_name, or name a new database.`
      : `The database "${database}" was made for a cluster. Set exporters.clickhouse.cluster_name.`,
  );
}

async function readVersion(connection: Connection): Promise<string> {
  const reply = await connection.bytes(sql`SELECT version()`, "TabSeparated");
  return Buffer.from(reply).toString().trim();
}

function assertNewEnough(version: string, where: string): void {
  if (!/^\d+\.\d+[\w.-]*$/.test(version)) {
    throw new UserError(`${where} does not answer as ClickHouse does. Check exporters.clickhouse.endpoint.`);
  }
  if (version.localeCompare(OLDEST_VERSION, "en", { numeric: true }) >= 0) return;
  throw new UserError(`${where} is version ${version}, and otel-audit needs ${OLDEST_VERSION} or later. Upgrade it.`);
}

function explainRefusal(error: unknown, where: string, { username }: ServerConfig): unknown {
  if (!(error instanceof QueryError)) return error;
  if (!isAccessFault(error)) return new UserError(`${where} refuses to answer: ${error.message}`);
  return new UserError(
    `${where} refuses the user "${username}" (code ${error.code}). Check exporters.clickhouse.username and password.`,
  );
}

function describeCause({ cause }: UnavailableError): string {
  return messageOf(cause).split(/\r?\n/)[0]?.slice(0, 200) || (codeOf(cause) ?? "no reply");
}
