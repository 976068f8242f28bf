import { readFileSync, statSync, writeFileSync } from "node:fs";
import type { DataDirectory } from "./data-directory.js";
import { codeOf, UserError } from "./errors.js";

const FILE = "lock";

/**
 * Claims a data directory for this process, and returns the function that gives it up. A claim that a dead process
 * left, or that came along in a copy of the directory, is taken over.
 */
export function lockDirectory(directory: DataDirectory): () => void {
  const holder = lockHolder(directory);
  if (holder !== undefined) {
    throw new UserError(
      `${directory.path} is locked by another otel-audit (process ${holder}). Stop it, or choose another directory with --data.`,
    );
  }
  writeFileSync(directory.pathOf(FILE), claimOf(directory, process.pid), { mode: 0o600 });
  return () => directory.remove(FILE);
}

/** The id of the other, living process that holds the directory. */
export function lockHolder(directory: DataDirectory): number | undefined {
  const claim = directory.read(FILE);
  const pid = Number.parseInt(claim ?? "", 10);
  return pid > 0 && pid !== process.pid && isRunning(pid) && claim === claimOf(directory, pid) ? pid : undefined;
}

function claimOf(directory: DataDirectory, pid: number): string {
  const { dev, ino } = statSync(directory.path);
  return `${pid} ${startTimeOf(pid)} ${dev}:${ino}\n`;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Tells a process from a later one with the same id, where /proc says (proc(5), fields 3 and 22). */
function startTimeOf(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? "ended" : (fields[19] ?? "unknown");
  } catch {
    return "unknown";
  }
}
