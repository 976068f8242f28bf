import { type Logger, pino } from "pino";
import { defaultConfigFile, loadConfig } from "../config/load.js";
import type { Config } from "../config/schema.js";
import { QueryError } from "../store/engine.js";

export interface LocalFlags {
  config?: string;
  data?: string;
}

/** The configuration for a command that opens the store itself. `--data` wins over the file. */
export function readLocalConfig(flags: LocalFlags): Config {
  const config = loadConfig(flags.config ?? defaultConfigFile());
  if (flags.data) config.extensions.file_storage.directory = flags.data;
  return config;
}

/** JSON lines on standard error, which leaves standard output to what is written for people. */
export function createLog(config: Config): Logger {
  return pino(
    {
      level: config.service.telemetry.logs.level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { err: describeError },
    },
    process.stderr,
  );
}

/** ClickHouse's own message may quote a statement with its values, such as what someone searched for. */
function describeError(error: unknown): object | undefined {
  if (error instanceof QueryError) {
    return {
      type: error.name,
      code: error.code,
      name: /\(([A-Z_]+)\)[^()]*(?:\(version .*)?$/s.exec(error.message)?.[1],
    };
  }
  if (!(error instanceof Error)) return error === undefined ? undefined : { message: String(error) };
  return { type: error.name, message: error.message, stack: error.stack, cause: describeError(error.cause) };
}
