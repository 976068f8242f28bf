import type { ClickHouseConfig } from "../config/clickhouse.js";
import { openEmbeddedEngine } from "./embedded/engine.js";
import type { Engine } from "./engine.js";
import { migrate } from "./migrate.js";
import { openServerEngine } from "./server/engine.js";

/** Opens the engine that the configuration names, with its schema up to date. */
export async function openStore(config: ClickHouseConfig, dataDirectory: string): Promise<Engine> {
  const engine = config.endpoint
    ? await openServerEngine(config, config.endpoint)
    : await openEmbeddedEngine(dataDirectory, config.database);
  try {
    await migrate(engine);
    return engine;
  } catch (error) {
    await engine.close();
    throw error;
  }
}
