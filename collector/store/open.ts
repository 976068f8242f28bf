import type { Logger } from "pino";
import type { ClickHouseConfig } from "../config/clickhouse.js";
import { openEmbeddedEngine } from "./embedded/engine.js";
import type { Engine } from "./engine.js";
import { migrate } from "./migrate.js";

/** Opens the engine that the configuration names, with its schema up to date. */
export async function openStore(config: ClickHouseConfig, dataDirectory: string, log?: Logger): Promise<Engine> {
  const { endpoint, database, create_schema } = config;
  const engine = endpoint
    ? await (await import("./server/engine.js")).openServerEngine({ ...config, endpoint }, log)
    : await openEmbeddedEngine(dataDirectory, database);
  try {
    await migrate(engine, create_schema || !endpoint);
    return engine;
  } catch (error) {
    await engine.close();
    throw error;
  }
}
