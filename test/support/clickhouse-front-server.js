// The process that clickhouse-front.js starts. SQL is run by the real engine; HTTP, accounts and query ids are imitated.
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import http from "node:http";
import https from "node:https";
import { resolve } from "node:path";
import { Session } from "chdb";
import { withoutKeeper, writeClusterConfig } from "./clickhouse-front-cluster.js";
import { readRequest, refusal } from "./clickhouse-front-request.js";

/** How clickhouse-go opens a connection. */
const HELLO = "SELECT displayName(), version(), revision(), timezone()";

process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
const [{ directory, port, users, tls, cluster, ...options }] = await once(process, "message");
mkdirSync(directory, { recursive: true });
const configFile = options.configFile ?? (cluster && writeClusterConfig(directory, cluster));

// The engine runs for as long as one session is open.
const version = openSession().query("SELECT version()", "TabSeparated").trim();
const runningIds = new Set();

const serverOptions = { ...tls, requestCert: Boolean(tls?.ca), maxHeaderSize: 2 ** 20, keepAliveTimeout: 30_000 };
const server = (tls ? https : http).createServer(serverOptions, (request, response) => {
  const tag = randomBytes(8).toString("hex");
  response.setHeader("X-ClickHouse-Exception-Tag", tag);
  answer(request, response).catch((error) => fail(response, error, tag));
});
server.listen(port, "127.0.0.1", () => process.send(server.address().port));

async function answer(request, response) {
  if (request.url === "/ping") return response.end("Ok.\n");
  const call = await readRequest(request);
  checkAccount(call);
  if (cluster) call.statement = withoutKeeper(call.statement, cluster);
  if (call.statement === HELLO) return response.end(helloBlock());

  const { queryId = randomUUID() } = call;
  if (runningIds.has(queryId)) {
    throw refusal(216, "QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING", `Query with id = ${queryId} is already running`);
  }
  const session = openSession();
  runningIds.add(queryId);
  try {
    await prepare(session, call);
    if (!call.buffered && /^\s*(SELECT|WITH)\b/i.test(call.statement)) await stream(session, call, response);
    else response.end(await run(session, call));
  } finally {
    runningIds.delete(queryId);
    session.close();
  }
}

function openSession() {
  // Parameters reach the engine in a statement, which is therefore allowed to be long.
  const connectionArgs = ["--max_query_size=67108864", ...(configFile ? [`--config-file=${configFile}`] : [])];
  return new Session(directory, { connectionArgs });
}

function checkAccount({ user, password, statement }) {
  if (!users) return;
  if (users[user]?.password !== password) throw refusal(516, "AUTHENTICATION_FAILED", `${user}: Authentication failed`);
  if (users[user].mayAlter || /^\s*(SELECT|WITH|INSERT|EXISTS|EXPLAIN|DESC|DESCRIBE|SHOW)\b/i.test(statement)) return;
  throw refusal(497, "ACCESS_DENIED", `${user}: Not enough privileges`);
}

/** chdb's own binding of parameters runs one query at a time, so they are set on the session as settings are. */
async function prepare(session, { database, assignments }) {
  if (database) session.query(`USE \`${database}\``);
  if (assignments.length === 0) return;
  await session.queryAsync(`SET ${assignments.map(([name, value]) => `${name} = ${quote(value)}`).join(", ")}`);
}

async function run(session, { statement, data, format }) {
  if (data.length === 0) return (await session.queryAsync(statement, { format })).bytes();

  // chdb has no request to read from, so the data goes through a file, which also stands in for `input()`.
  const [, insert, dataFormat] = /^(.*)\sFORMAT (\w+)\s*$/is.exec(statement);
  const file = resolve(directory, `${randomUUID()}.data`);
  try {
    await writeFile(file, data);
    await session.queryAsync(
      insert.includes("FROM input(")
        ? insert.replace("FROM input(", `FROM file(${quote(file)}, ${quote(dataFormat)}, `)
        : `${insert} FROM INFILE ${quote(file)} FORMAT ${dataFormat}`,
    );
  } finally {
    await rm(file, { force: true });
  }
}

async function stream(session, { statement, format }, response) {
  const closed = new Promise((resolveClosed) => response.once("close", resolveClosed));
  for await (const chunk of session.queryStream(statement, { format })) {
    if (response.destroyed) return;
    if (!response.write(chunk.raw())) await Promise.race([once(response, "drain"), closed]);
  }
  response.end();
}

/** Once the status has gone, a server writes the error between two tags and leaves the reply unfinished. */
function fail(response, error, tag) {
  const [message, code] = /Code: (\d+)\..*/s.exec(error.message) ?? [`Code: 1001. ${error.message}`, "1001"];
  if (!response.headersSent) return response.writeHead(500, { "X-ClickHouse-Exception-Code": code }).end(message);
  const length = Buffer.byteLength(message) + 1;
  const trailer = `\r\n__exception__\r\n${tag}\r\n${message}\n${length} ${tag}\r\n__exception__\r\n`;
  response.write(trailer, () => response.destroy());
}

/** One Native row in the framing that the client asks for. Revision 0 makes it use chdb's plain framing from then on. */
function helloBlock() {
  const text = (value) => [value.length, ...Buffer.from(value)];
  const column = (name, type, value) => [...text(name), ...text(type), 0, ...value];
  const blockInfo = [1, 0, 2, 255, 255, 255, 255, 0];
  const columns = [
    column("displayName()", "String", text("front")),
    column("version()", "String", text(version)),
    column("revision()", "UInt32", [0, 0, 0, 0]),
    column("timezone()", "String", text("UTC")),
  ];
  return Buffer.from([...blockInfo, columns.length, 1, ...columns.flat()]);
}

function quote(text) {
  return `'${text.replace(/['\\]/g, "\\$&").replaceAll("\0", "\\0")}'`;
}
