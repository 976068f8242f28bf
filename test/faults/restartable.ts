import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type CollectorOptions, startCollector } from "../support/collector.js";

/** Below the ports that the system hands out, one of which could go to another program while the collector is dead. */
const FIRST_PORT = 20_000;
const PORTS = 10_000;

/** Starts a collector on a port that will still be free when it starts again. */
export async function startRestartable(options: CollectorOptions = {}) {
  return startCollector({ ...options, port: await findPort() });
}

/** The environment that loads these files of `hooks/` into a process, before the program. */
export function withHooks(...names: string[]) {
  const flags = names.map((name) => `--import=${pathToFileURL(join(import.meta.dirname, "hooks", `${name}.js`))}`);
  // The program sizes the thread pool before it loads any module, and a hook comes earlier still.
  return { NODE_OPTIONS: flags.join(" "), UV_THREADPOOL_SIZE: "16" };
}

async function findPort() {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = FIRST_PORT + Math.floor(Math.random() * PORTS);
    const server = createServer().listen(port, "127.0.0.1");
    const [outcome] = await Promise.allSettled([once(server, "listening")]);
    await new Promise((resolve) => server.close(resolve));
    if (outcome.status === "fulfilled") return port;
  }
  throw new Error("No port is free");
}
