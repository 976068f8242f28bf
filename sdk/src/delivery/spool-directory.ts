import { appendFileSync, closeSync, fsyncSync, mkdirSync, openSync, readdirSync, renameSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { AuditError, type ErrorHandler } from "../errors.js";
import { newEventId } from "../id.js";
import { formatName, isKnownDead, leadsToSameTrail, NO_OWNER, newOwner, parseName, type Route } from "./file-names.js";
import type { Store } from "./queue.js";
import { attempt, hasLeaseEnded, SpoolFile } from "./spool-file.js";

const SYNC_INTERVAL_MILLIS = 1000;
const TOUCH_INTERVAL_MILLIS = 5000;
const MAX_SET_ASIDE_BYTES = 16 * 1024 * 1024;

/** The spool's place in the user's state directory. */
export function defaultSpoolDirectory(): string {
  const { XDG_STATE_HOME, LOCALAPPDATA } = process.env;
  let home = "/nonexistent";
  attempt(() => {
    home = homedir() || home;
  });
  const platformState = process.platform === "darwin" ? "Library/Application Support" : ".local/state";
  return join(XDG_STATE_HOME || LOCALAPPDATA || join(home, platformState), "otel-audit", "spool");
}

/** A directory of segment files, which any number of processes and services may share. */
export class SpoolDirectory implements Store {
  readonly directory: string;
  readonly maxBytes: number;
  othersBytes = 0;
  readonly #route: Route;
  readonly #report: ErrorHandler;
  readonly #owner = newOwner();
  readonly #setAsideId = newEventId();
  readonly #timers: NodeJS.Timeout[];
  #files: SpoolFile[] = [];
  #hasWarnedOfForeign = false;

  constructor(directory: string, maxBytes: number, route: Route, report: ErrorHandler) {
    this.directory = directory;
    this.maxBytes = maxBytes;
    this.#route = route;
    this.#report = report;
    this.#timers = [
      setInterval(() => this.#sync(), SYNC_INTERVAL_MILLIS).unref(),
      setInterval(() => this.#touch(), TOUCH_INTERVAL_MILLIS).unref(),
    ];
  }

  create(): SpoolFile {
    mkdirSync(this.directory, { recursive: true, mode: 0o700 });
    const file = new SpoolFile(this.directory, { ...this.#route, id: newEventId(), owner: this.#owner });
    this.#files.push(file);
    return file;
  }

  adopt(): { medium: SpoolFile; bytes: number }[] {
    const adopted: { medium: SpoolFile; bytes: number }[] = [];
    this.othersBytes = 0;
    for (const file of this.#listOthers()) {
      // Another process may take or finish the file at any step. Then it is simply not ours.
      attempt(() => {
        const { size, mtimeMs, uid } = statSync(file.path);
        // What another user put into a shared directory is not sent with this user's token.
        if (uid !== (process.geteuid?.() ?? uid)) return;
        const isAbandoned = hasLeaseEnded(mtimeMs) || isKnownDead(file.name.owner, this.#owner);
        if (!leadsToSameTrail(file.name, this.#route)) {
          if (isAbandoned) this.#warnOfForeign(file);
        } else if (isAbandoned) adopted.push({ medium: this.#claim(file), bytes: size });
        else this.othersBytes += size;
      });
    }
    return adopted;
  }

  setAside(text: string): string | undefined {
    const directory = join(this.directory, "rejected");
    const path = join(directory, formatName({ ...this.#route, id: this.#setAsideId, owner: NO_OWNER }));
    const isKept = attempt(() => {
      mkdirSync(directory, { recursive: true, mode: 0o700 });
      const used = readdirSync(directory).reduce((sum, name) => sum + statSync(join(directory, name)).size, 0);
      if (used > MAX_SET_ASIDE_BYTES) throw new Error("full");
      appendFileSync(path, text, { mode: 0o600 });
    });
    return isKept ? path : undefined;
  }

  release(): void {
    for (const timer of this.#timers) clearInterval(timer);
    const files = this.#liveFiles();
    for (const file of files) {
      file.close();
      if (file.isDirty) syncNow(file.path);
      attempt(() => renameSync(file.path, join(this.directory, formatName({ ...file.name, owner: NO_OWNER }))));
    }
    if (files.length > 0) syncNow(this.directory);
    this.#files = [];
  }

  #listOthers(): SpoolFile[] {
    let fileNames: string[] = [];
    attempt(() => {
      fileNames = readdirSync(this.directory);
    });
    return fileNames
      .map(parseName)
      .flatMap((name) => (name?.service === this.#route.service && name.owner !== this.#owner ? [name] : []))
      .sort((left, right) => (left.id < right.id ? -1 : 1))
      .map((name) => new SpoolFile(this.directory, name));
  }

  #claim(file: SpoolFile): SpoolFile {
    const claimed = new SpoolFile(this.directory, { ...file.name, owner: this.#owner });
    file.touch();
    renameSync(file.path, claimed.path);
    this.#files.push(claimed);
    return claimed;
  }

  #liveFiles(): SpoolFile[] {
    this.#files = this.#files.filter((file) => !file.isRemoved);
    return this.#files;
  }

  #touch(): void {
    for (const file of this.#liveFiles()) file.touch();
  }

  /** Most files are sent and gone within a second, and never cost a sync. */
  async #sync(): Promise<void> {
    const dirty = this.#liveFiles().filter((file) => file.isDirty);
    if (dirty.length === 0) return;
    for (const file of dirty) file.isDirty = false;
    for (const path of [...dirty.map((file) => file.path), this.directory]) {
      const handle = await open(path, path === this.directory ? "r" : "r+").catch(() => undefined);
      await handle?.sync().catch(() => {});
      await handle?.close().catch(() => {});
    }
  }

  #warnOfForeign(file: SpoolFile): void {
    if (this.#hasWarnedOfForeign) return;
    this.#hasWarnedOfForeign = true;
    const message =
      `${file.path} holds unsent events of this service for another collector and token, so it is left alone. ` +
      "Start once with the earlier URL or token to send it, or delete it.";
    this.#report(new AuditError("spool_foreign", message));
  }
}

function syncNow(path: string): void {
  attempt(() => {
    const descriptor = openSync(path, "r");
    attempt(() => fsyncSync(descriptor));
    closeSync(descriptor);
  });
}
