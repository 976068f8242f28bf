// Peer B: the audit_logs table that most teams write, in PostgreSQL with its durable defaults.
import { execFileSync } from "node:child_process";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { freePort, launch } from "../processes.js";

const COLUMNS = {
  id: ["uuid", (event) => event.id],
  time: ["timestamptz", (event) => event.time],
  action: ["text", (event) => event.action],
  outcome: ["text", (event) => event.outcome],
  actor_id: ["text", (event) => event.actor.id],
  actor_type: ["text", (event) => event.actor.type],
  actor_name: ["text", (event) => event.actor.name],
  actor_email: ["text", (event) => event.actor.email],
  target_type: ["text", (event) => event.target.type],
  target_id: ["text", (event) => event.target.id],
  target_name: ["text", (event) => event.target.name],
  tenant: ["text", (event) => event.tenant],
  service: ["text", (event) => event.service],
  environment: ["text", (event) => event.environment],
  summary: ["text", (event) => event.summary],
  error_type: ["text", (event) => event.error?.type],
  error_message: ["text", (event) => event.error?.message],
  changes: ["jsonb", (event) => JSON.stringify(event.changes)],
  details: ["jsonb", (event) => JSON.stringify(event.details)],
  client_ip: ["inet", (event) => event.client.ip],
  user_agent: ["text", (event) => event.client.userAgent],
  session_id: ["text", (event) => event.sessionId],
  request_id: ["text", (event) => event.requestId],
  trace_id: ["text", (event) => event.traceId],
  span_id: ["text", (event) => event.spanId],
};

export const COLUMN_NAMES = Object.keys(COLUMNS);

/** Actor, action, target, time, request id and their usual pairs. */
const INDEXED = [
  "actor_id",
  "action",
  "target_id",
  "time",
  "request_id",
  "actor_id, time",
  "action, time",
  "target_type, target_id, time",
  "tenant, action, time",
];
export const CREATE_INDEXES = [
  "CREATE UNIQUE INDEX IF NOT EXISTS audit_id ON audit_logs (id)",
  ...INDEXED.map((columns, number) => `CREATE INDEX IF NOT EXISTS audit_${number} ON audit_logs (${columns})`),
].join(";");
export const DROP_INDEXES = `DROP INDEX audit_id, ${INDEXED.map((_, number) => `audit_${number}`)}`;

const SETTINGS = [
  "shared_buffers=4GB",
  "max_wal_size=8GB",
  "work_mem=64MB",
  "maintenance_work_mem=1GB",
  "listen_addresses=127.0.0.1",
  "unix_socket_directories=",
];
const CONNECTIONS = 4;

export async function startPostgres(directory) {
  const owner = findOwner();
  if (owner.uid) chownSync(directory, owner.uid, owner.gid);
  const data = join(directory, "data");
  const options = { ...owner, cwd: directory };
  if (!existsSync(data))
    execFileSync(
      findProgram("initdb"),
      ["-D", data, "-U", "bench", "-A", "trust", "-E", "UTF8", "--locale=C"],
      options,
    );
  const port = await freePort();
  const server = launch(
    "postgres",
    findProgram("postgres"),
    ["-D", data, "-p", String(port), ...SETTINGS.flatMap((setting) => ["-c", setting])],
    options,
  );
  const pool = new pg.Pool({
    host: "127.0.0.1",
    port,
    user: "bench",
    database: "postgres",
    max: CONNECTIONS,
    idleTimeoutMillis: 0,
  });
  await server.ready(() => pool.query("SELECT 1"));

  const columns = Object.entries(COLUMNS);
  await pool.query(
    `CREATE TABLE IF NOT EXISTS audit_logs (${columns.map(([name, [type]]) => `${name} ${type}`)}); ${CREATE_INDEXES}`,
  );
  const arrays = columns.map(([, [type]], index) => `$${index + 1}::${type}[]`);
  const text = `INSERT INTO audit_logs SELECT * FROM unnest(${arrays}) ON CONFLICT DO NOTHING`;
  const single = async (query) => Number(Object.values((await pool.query(query)).rows[0])[0]);

  return {
    sql: (query) => pool.query(query),
    processes: [server],
    requestsInFlight: CONNECTIONS,
    encode: (events) => columns.map(([, [, read]]) => arrayLiteral(events.map(read))),
    send: (values) => pool.query({ name: "insert", text, values }),
    count: () => single("SELECT count(*) FROM audit_logs"),
    bytes: () => single("SELECT pg_total_relation_size('audit_logs')"),
    async stop() {
      // `end` resolves before its connections have closed, and the server's stop would then be an error on them.
      await pool.on("error", () => {}).end();
      await server.stop("SIGINT");
    },
  };
}

function arrayLiteral(values) {
  return `{${values.map((value) => (value === undefined ? "NULL" : `"${value.replace(/["\\]/g, "\\$&")}"`))}}`;
}

/** Debian keeps the server's programs off PATH. */
function findProgram(name) {
  const base = "/usr/lib/postgresql";
  return existsSync(base) ? join(base, readdirSync(base).at(-1), "bin", name) : name;
}

/** PostgreSQL refuses to run as root. */
function findOwner() {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" })));
  return { uid, gid };
}
