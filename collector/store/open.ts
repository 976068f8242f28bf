import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "pino";
import type { ClickHouseConfig } from "../config/clickhouse.js";
import { UserError } from "../errors.js";
import { openEmbeddedEngine } from "./embedded/engine.js";
import type { Engine } from "./engine.js";
import { migrate } from "./migrate.js";
import type { ServerConfig } from "./server/engine.js";

/** Folders of the data directory: the embedded store, and what it is called once its trail has moved to a server. */
export const EMBEDDED_FOLDER = "clickhouse";
export const MOVED_FOLDER = "clickhouse.moved";

/**
 * Opens the engine that the configuration names, with its schema up to date. A data directory stands for one chain,
 * which must not begin anew in a second store.
 */
export async function openStore(config: ClickHouseConfig, dataDirectory: string, log?: Logger): Promise<Engine> {
  const { endpoint, database } = config;
  const holds = (folder: string): boolean => existsSync(join(dataDirectory, folder));
  if (endpoint && holds(EMBEDDED_FOLDER)) {
    throw new UserError(
      `${dataDirectory} holds an embedded trail, and exporters.clickhouse.endpoint names a server. ` +
        "Take the trail along with `otel-audit move`, or begin a new one in another directory with --data.",
    );
  }
  if (endpoint) return openServerStore({ ...config, endpoint }, log);
  if (holds(MOVED_FOLDER) && !holds(EMBEDDED_FOLDER)) {
    throw new UserError(`The trail of ${dataDirectory} has moved to a server. Set exporters.clickhouse.endpoint.`);
  }
  return upToDate(await openEmbeddedEngine(dataDirectory, database), true);
}

export async function openServerStore(config: ServerConfig, log?: Logger): Promise<Engine> {
  const { openServerEngine } = await import("./server/engine.js");
  return upToDate(await openServerEngine(config, log), config.create_schema);
}

async function upToDate(engine: Engine, mayAlter: boolean): Promise<Engine> {
  try {
    await migrate(engine, mayAlter);
    return engine;
  } catch (error) {
    await engine.close();
    throw error;
  }
}
