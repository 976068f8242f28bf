import {
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { codeOf, messageOf, UserError } from "./errors.js";

/** Present in every directory that a collector has used. */
export const CHAIN_FILE = "chain-id";

/** The collector's own files: the embedded store, keys, the first admin token. Only its owner may read them. */
export class DataDirectory {
  readonly path: string;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Creates the directory, or takes away others' access to it and its files. Returns what was too open. */
  secure(): string[] {
    try {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      if (process.platform === "win32") return [];
      const entries = readdirSync(this.path, { withFileTypes: true });
      if (entries.length > 0 && !existsSync(this.pathOf(CHAIN_FILE))) {
        // Someone else's folder, such as /tmp or a checkout: its modes are not ours to change.
        if (!isOpenToOthers(this.path)) return [];
        throw new Error("other users can read it, and it holds other files. Name a new folder, or run chmod 700 on it");
      }
      const files = entries.filter((entry) => entry.isFile()).map((entry) => this.pathOf(entry.name));
      const loose = [this.path, ...files].filter(isOpenToOthers);
      for (const path of loose) chmodSync(path, path === this.path ? 0o700 : 0o600);
      return entries.length > 0 ? loose : [];
    } catch (error) {
      throw new UserError(`Cannot use ${this.path} as the data directory: ${messageOf(error)}.`);
    }
  }

  pathOf(name: string): string {
    return join(this.path, name);
  }

  read(name: string): string | undefined {
    try {
      return readFileSync(this.pathOf(name), "utf8");
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw new UserError(`Cannot read ${this.pathOf(name)}: ${messageOf(error)}`);
    }
  }

  /** Replaces a file whole, with mode 0600. After a power cut it holds the old text or the new. */
  write(name: string, text: string): void {
    const temporary = this.pathOf(`${name}.new`);
    writeFileSync(temporary, text, { mode: 0o600, flush: true });
    renameSync(temporary, this.pathOf(name));
    syncDirectory(this.path);
  }

  readOrCreate(name: string, create: () => string): string {
    const existing = this.read(name);
    if (existing !== undefined) return existing;
    const text = create();
    this.write(name, text);
    return text;
  }

  remove(name: string): void {
    rmSync(this.pathOf(name), { force: true });
  }
}

/** Makes a new or renamed file's name durable. Windows has no such call. */
export function syncDirectory(path: string): void {
  if (process.platform === "win32") return;
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function isOpenToOthers(path: string): boolean {
  return (statSync(path).mode & 0o077) !== 0;
}
