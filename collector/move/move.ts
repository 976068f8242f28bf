import { existsSync, renameSync } from "node:fs";
import type { Logger } from "pino";
import type { Config } from "../config/schema.js";
import { CHAIN_FILE, DataDirectory, syncDirectory } from "../data-directory.js";
import { lockDirectory } from "../directory-lock.js";
import { UnavailableError, UserError } from "../errors.js";
import { awaitMutations } from "../integrity/tables.js";
import type { Task } from "../integrity/task.js";
import type { Report } from "../integrity/verify/report.js";
import { verifyTrail } from "../integrity/verify/trail.js";
import { readTrustedKeys } from "../seal/key-files.js";
import { hashNote } from "../seal/note.js";
import { readLastSeal } from "../store/commits.js";
import { type Engine, QueryError } from "../store/engine.js";
import { EMBEDDED_FOLDER, MOVED_FOLDER, openServerStore, openStore } from "../store/open.js";
import { copyCommits } from "./commits.js";
import { copyOtherTables } from "./other-tables.js";

/**
 * Copies a stopped collector's embedded trail to the configured server, and verifies it there. Only where that finds
 * nothing is the embedded store set aside, after which the collector goes on with the same chain and key on the server.
 */
export async function moveTrail(config: Config, log: Logger, task: Task): Promise<Report> {
  const { clickhouse } = config.exporters;
  const { endpoint } = clickhouse;
  const directory = new DataDirectory(config.extensions.file_storage.directory);
  if (!endpoint) throw new UserError("exporters.clickhouse.endpoint is not set. Name the server to move to there.");
  if (!existsSync(directory.pathOf(EMBEDDED_FOLDER))) {
    throw new UserError(
      `${directory.path} holds no embedded trail. It has moved already, or --data names another folder.`,
    );
  }

  process.umask(0o077);
  const unlock = lockDirectory(directory);
  try {
    const report = await using(openServerStore({ ...clickhouse, endpoint }, log), (target) =>
      using(openStore({ ...clickhouse, endpoint: undefined }, directory.path), (source) =>
        copyAndVerify(source, target, config, directory, task).catch(explainInterruption),
      ),
    );
    if (!report.ok) return report;
    renameSync(directory.pathOf(EMBEDDED_FOLDER), directory.pathOf(MOVED_FOLDER));
    syncDirectory(directory.path);
    return report;
  } finally {
    unlock();
  }
}

async function copyAndVerify(
  source: Engine,
  target: Engine,
  config: Config,
  directory: DataDirectory,
  task: Task,
): Promise<Report> {
  const chain = directory.read(CHAIN_FILE)?.trim() ?? "";
  const last = await readLastSeal(source, chain);
  if (!last) {
    throw new UserError(
      `The embedded database "${source.database}" holds no commit of this collector. exporters.clickhouse.database must be the name that it ran with.`,
    );
  }
  await awaitMutations(source, task);
  await copyCommits(source, target, task);
  await copyOtherTables(source, target.writer, task);

  const head = { chain, sequence: last.sequence, hash: hashNote(last.seal) };
  return verifyTrail(target, { trusted: readTrustedKeys(directory, config.processors.seal), head }, task);
}

async function using<Result>(opening: Promise<Engine>, work: (engine: Engine) => Promise<Result>): Promise<Result> {
  const engine = await opening;
  try {
    return await work(engine);
  } finally {
    await engine.close();
  }
}

function explainInterruption(error: unknown): never {
  if (!(error instanceof UnavailableError || error instanceof QueryError)) throw error;
  throw new UserError(`The move was interrupted, and goes on from there when it is run again. ${error.message}`);
}
