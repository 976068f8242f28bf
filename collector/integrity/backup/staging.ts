import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { DataDirectory } from "../../data-directory.js";
import { STAGING_FOLDER } from "../../store/embedded/server-config.js";

/** The one path that the engine may write a backup to or read one from. Nothing is there yet. */
export function stagedFile(directory: DataDirectory): string {
  clearStaging(directory);
  mkdirSync(directory.pathOf(STAGING_FOLDER), { mode: 0o700 });
  return join(directory.pathOf(STAGING_FOLDER), "backup.tar");
}

export function clearStaging(directory: DataDirectory): void {
  rmSync(directory.pathOf(STAGING_FOLDER), { recursive: true, force: true });
}
