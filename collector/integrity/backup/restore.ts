import { existsSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { resolve } from "node:path";
import { CHAIN_FILE, type DataDirectory } from "../../data-directory.js";
import { messageOf, UserError } from "../../errors.js";
import { SIGNING_KEY_FILE, saveTrustedKey } from "../../seal/key-files.js";
import type { SigningKey } from "../../seal/keys.js";
import { findDistrust, type TrustedKey } from "../../seal/trust.js";
import { openEmbeddedEngine } from "../../store/embedded/engine.js";
import { bind, raw, sql } from "../../store/sql.js";
import { type Manifest, readManifest } from "./manifest.js";
import { clearStaging, stagedFile } from "./staging.js";

export interface RestoreOptions {
  database: string;
  /** The key to go on signing with. */
  signingKey?: SigningKey;
  /** Where there are any, the backup must be signed with one of them. Else it is taken at its word. */
  trusted: readonly TrustedKey[];
}

/** Makes a new data directory from a backup. It never writes over a trail. */
export async function restoreBackup(
  file: string,
  directory: DataDirectory,
  options: RestoreOptions,
): Promise<Manifest> {
  const manifest = await readManifest(file);
  const distrust = findDistrust(manifest.note, options.trusted.length > 0 ? options.trusted : manifest.keys);
  if (distrust) {
    throw new UserError(`The backup ${distrust.message}. If it was made with an earlier key, name that with --key.`);
  }
  if (manifest.database !== options.database) {
    throw new UserError(
      `The backup is of the database "${manifest.database}". Name a configuration that has it with --config.`,
    );
  }
  if (existsSync(directory.path) && readdirSync(directory.path).length > 0) {
    throw new UserError(`${directory.path} is not empty. Restore into a new directory, named with --data.`);
  }

  process.umask(0o077);
  directory.secure();
  try {
    await restoreTables(file, directory, manifest.database);
  } catch (error) {
    for (const name of readdirSync(directory.path)) rmSync(directory.pathOf(name), { recursive: true });
    throw new UserError(`Cannot restore ${file}: ${messageOf(error).split("\n")[0]}`);
  }
  for (const key of [...manifest.keys, ...options.trusted]) saveTrustedKey(directory, key);
  if (options.signingKey) directory.write(SIGNING_KEY_FILE, options.signingKey.toPem());
  directory.write(CHAIN_FILE, `${manifest.head.chain}\n`);
  return manifest;
}

async function restoreTables(file: string, directory: DataDirectory, database: string): Promise<void> {
  const staged = stagedFile(directory);
  symlinkSync(resolve(file), staged);
  const engine = await openEmbeddedEngine(directory.path, database);
  try {
    await engine.privileged((connection) =>
      connection.execute(
        sql`RESTORE DATABASE ${raw(database)} FROM File(${bind(staged)}) SETTINGS allow_different_database_def = 1`,
      ),
    );
  } finally {
    await engine.close();
    clearStaging(directory);
  }
}
