import { closeSync, existsSync, ftruncateSync, openSync, readFileSync, rmSync, utimesSync, writeSync } from "node:fs";
import { join } from "node:path";
import { formatName, type SpoolName } from "./file-names.js";
import type { Medium } from "./queue.js";

/** A file that its owner has not touched for this long counts as abandoned. */
const LEASE_MILLIS = 30_000;
const LOOK_INTERVAL_MILLIS = 20;

/** A time far ahead counts too: after the clock was set back, a dead process's files must not wait for it. */
export function hasLeaseEnded(touchedAt: number, share = 1): boolean {
  return Math.abs(Date.now() - touchedAt) > LEASE_MILLIS * share;
}

/** One segment on disk. */
export class SpoolFile implements Medium {
  readonly isDurable = true;
  readonly name: SpoolName;
  readonly path: string;
  /** True while it has lines that a power cut could take. */
  isDirty = false;
  isRemoved = false;
  #descriptor: number | undefined;
  #size = 0;
  #touchedAt = Date.now();
  #lookedAt = performance.now();

  constructor(directory: string, name: SpoolName) {
    this.name = name;
    this.path = join(directory, formatName(name));
  }

  append(text: string, bytes: number): void {
    try {
      this.#descriptor ??= openSync(this.path, "ax", 0o600);
      if (writeSync(this.#descriptor, text) < bytes) throw new Error("no space left for a whole line");
    } catch (error) {
      attempt(() => ftruncateSync(this.#descriptor as number, this.#size));
      if (this.#size === 0) this.remove();
      throw error;
    }
    this.#size += bytes;
    this.isDirty = true;
  }

  /** Nothing may be added to a file that was removed, or that another process may have adopted meanwhile. */
  isWritable(): boolean {
    if (hasLeaseEnded(this.#touchedAt, 0.5)) return false;
    if (performance.now() - this.#lookedAt < LOOK_INTERVAL_MILLIS) return true;
    this.#lookedAt = performance.now();
    return existsSync(this.path);
  }

  /** Renews the lease. */
  touch(): void {
    const now = new Date();
    const isRenewed = attempt(() => utimesSync(this.path, now, now));
    if (isRenewed) this.#touchedAt = now.getTime();
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) attempt(() => closeSync(descriptor));
  }

  read(): string {
    try {
      return readFileSync(this.path, "utf8");
    } catch (error) {
      const wasAdopted = (error as NodeJS.ErrnoException).code === "ENOENT" && hasLeaseEnded(this.#touchedAt);
      if (wasAdopted) return "";
      throw error;
    }
  }

  remove(): void {
    this.close();
    this.isRemoved = true;
    attempt(() => rmSync(this.path));
  }
}

/** For housekeeping, whose failure costs a repeated send at most and must not reach the application. */
export function attempt(operation: () => void): boolean {
  try {
    operation();
    return true;
  } catch {
    return false;
  }
}
