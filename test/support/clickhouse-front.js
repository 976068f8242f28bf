// A stand-in for a ClickHouse server, for tests and benchmarks only: its HTTP interface over chdb, in a process of its own.
//
//   node test/support/clickhouse-front.js DIRECTORY [PORT]
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

const SERVER = fileURLToPath(new URL("./clickhouse-front-server.js", import.meta.url));

/**
 * Starts a front on loopback. It ends with the process that started it.
 *
 * @param {object} options
 * @param {string} options.directory Where the engine keeps its data.
 * @param {number} [options.port] Default: a free one.
 * @param {Record<string, {password: string, mayAlter?: boolean}>} [options.users] Default: anyone may do anything.
 * @param {string} [options.configFile] The engine's configuration, for clusters, grants and row filters.
 * @param {string} [options.cluster] Imitates a cluster of this name: one shard of one replica, with no replication.
 * @param {{key: string, cert: string, ca?: string}} [options.tls] PEM texts. With `ca`, clients need a certificate.
 */
export async function startFront(options) {
  // Calls into the engine run on libuv's threads.
  const child = fork(SERVER, { execArgv: [], env: { ...process.env, UV_THREADPOOL_SIZE: "32" } });
  const exited = once(child, "exit");
  child.send({ port: 0, ...options });
  const [port] = await Promise.race([
    once(child, "message"),
    exited.then(([code]) => Promise.reject(new Error(`The ClickHouse front ended with ${code}`))),
  ]);
  const url = `${options.tls ? "https" : "http"}://127.0.0.1:${port}`;

  return {
    url,
    port,
    pid: child.pid,
    /** Runs one statement as the user `default`, and gives its rows. */
    async query(statement) {
      const response = await fetch(`${url}/?default_format=JSONEachRow&wait_end_of_query=1&mutations_sync=2`, {
        method: "POST",
        body: statement,
      });
      const text = await response.text();
      if (!response.ok) throw new Error(text);
      return text.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
    },
    /** Ends it as a crash would. */
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
    /** Starts the stopped front again, on the same directory and port. */
    startAgain: (changes = {}) => startFront({ ...options, port, ...changes }),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [directory, port = "8123"] = process.argv.slice(2);
  if (!directory) throw new Error("Usage: node clickhouse-front.js DIRECTORY [PORT]");
  console.log(`The ClickHouse front is listening on ${(await startFront({ directory, port: Number(port) })).url}`);
}
