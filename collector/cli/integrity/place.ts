import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { Readable } from "node:stream";
import type { Command } from "commander";
import type { Caller } from "../../auth/principal.js";
import type { Core } from "../../collector.js";
import type { Config } from "../../config/schema.js";
import { CHAIN_FILE, DataDirectory } from "../../data-directory.js";
import { lockHolder } from "../../directory-lock.js";
import { UserError } from "../../errors.js";
import type { Integrity } from "../../integrity/integrity.js";
import type { Task } from "../../integrity/task.js";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { Progress } from "../progress.js";

export interface PlaceFlags extends ConnectionFlags {
  config?: string;
  json?: boolean;
}

/** Where a command does its work: in a running collector, or on the directory of a stopped one. */
export type Place = { api: Api } | { config: Config; directory: DataDirectory };

export function addPlaceFlags(command: Command): Command {
  return addConnectionFlags(command)
    .option("--config <file>", "the configuration of a stopped collector")
    .option("--json", "print JSON");
}

/** `--data` or `--config` names a collector, running or not. Without them it is the one at the usual address. */
export async function findPlace(flags: PlaceFlags, command: Command): Promise<Place> {
  if (!(flags.data || flags.config) || command.getOptionValueSourceWithGlobals("url") === "cli") {
    return { api: new Api(flags) };
  }
  const { readLocalConfig } = await import("../local-config.js");
  const config = readLocalConfig(flags);
  const directory = new DataDirectory(config.extensions.file_storage.directory);
  if (directory.read(CHAIN_FILE) === undefined && !config.exporters.clickhouse.endpoint) {
    throw new UserError(`${directory.path} is not a collector's data directory. Name it with --data.`);
  }
  if (lockHolder(directory) !== undefined) return { api: new Api({ token: flags.token, data: directory.path }) };
  // Opening it would make an empty store, in which an erasure finds nobody.
  if (!config.exporters.clickhouse.endpoint && !existsSync(directory.pathOf("clickhouse"))) {
    throw new UserError(
      `${directory.path} holds no embedded store. If its collector writes to a server, name its configuration with --config.`,
    );
  }
  return { config, directory };
}

/** Opens a stopped collector for one piece of work, which is recorded as the local user's. */
export async function withStopped<Result>(
  config: Config,
  work: (integrity: Integrity, caller: Caller, core: Core) => Promise<Result>,
): Promise<Result> {
  const { createLog } = await import("../local-config.js");
  const { openCore } = await import("../../collector.js");
  const { Integrity } = await import("../../integrity/integrity.js");
  const { core, close } = await openCore(config, createLog(config));
  try {
    return await work(new Integrity(core), { actor: { id: `local:${localUser()}`, type: "user" } }, core);
  } finally {
    await close();
  }
}

export async function withProgress<Result>(work: (onProgress: Task["report"]) => Promise<Result>): Promise<Result> {
  const progress = new Progress();
  try {
    return await work(({ step, done, total }) => progress.update(step, total ? (done ?? 0) / total : undefined));
  } finally {
    progress.clear();
  }
}

/** Has the collector do a long piece of work, and follows its progress. */
export async function callLongWork<Result>(
  api: Api,
  path: string,
  body: object,
  onProgress: Task["report"],
): Promise<Result> {
  const { splitLines } = await import("../../integrity/lines.js");
  const response = await api.request(path, { body, headers: { accept: "application/x-ndjson" } });
  try {
    for await (const lines of splitLines(Readable.from(response.body ?? []))) {
      for (const { progress, result, problem } of lines.map((line) => JSON.parse(line))) {
        if (problem) throw new UserError(problem.detail);
        if (result) return result;
        onProgress(progress);
      }
    }
  } catch (error) {
    if (error instanceof UserError) throw error;
  }
  throw new UserError("The collector went away before it was done. Run the command again when it is back.");
}

/** A container may run as a number that has no name. */
function localUser(): string {
  try {
    return userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}
