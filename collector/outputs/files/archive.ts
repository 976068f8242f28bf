import { accessSync, chmodSync, constants, lstatSync, mkdirSync, readdirSync } from "node:fs";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { join } from "node:path";
import { syncDirectory } from "../../data-directory.js";
import { codeOf, messageOf, UserError } from "../../errors.js";
import type { Services } from "../../services.js";
import { setAsideUnfinished } from "./unfinished.js";

const DAY_MILLIS = 86_400_000;
const SWEEP_MILLIS = 3_600_000;

/** A day's file, also where someone has compressed it, and what was set aside from it. */
const OWN_FILE = /^audit-(\d{4}-\d\d-\d\d)\.jsonl(\.gz|\.unfinished)?$/;

const { O_APPEND, O_CREAT, O_NOFOLLOW = 0, O_RDWR } = constants;

/** A folder of daily files that only their owner may read. Other files in it are left alone. */
export class Archive {
  private readonly timer: NodeJS.Timeout;
  private sweeping: Promise<void>;

  constructor(
    private readonly output: string,
    private readonly path: string,
    private readonly ttlMillis: number,
    private readonly needs: Pick<Services, "log" | "selfAudit">,
  ) {
    this.secure();
    this.sweeping = this.sweep();
    this.timer = setInterval(() => {
      this.sweeping = this.sweep();
    }, SWEEP_MILLIS).unref();
  }

  /** Resolves once the text is on the disk. `isSealed`: each commit ends in a seal's line. */
  async append(day: string, text: string, isSealed: boolean): Promise<void> {
    await this.withMended(`audit-${day}.jsonl`, isSealed, async (file) => {
      const isNew = (await file.stat()).size === 0;
      await file.appendFile(text);
      await file.datasync();
      if (isNew) syncDirectory(this.path);
    });
  }

  async mendNewest(isSealed: boolean): Promise<void> {
    const newest = this.ownFiles().findLast((name) => name.endsWith(".jsonl"));
    if (newest) await this.withMended(newest, isSealed, async () => {});
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.sweeping;
  }

  private async withMended(name: string, isSealed: boolean, work: (file: FileHandle) => Promise<void>): Promise<void> {
    const path = join(this.path, name);
    const file = await open(path, O_RDWR | O_APPEND | O_CREAT | O_NOFOLLOW, 0o600);
    try {
      const bytes = await setAsideUnfinished(file, `${path}.unfinished`, isSealed);
      if (bytes > 0) {
        this.needs.log.warn(
          { file: path, bytes },
          "The file ended in an unfinished write. That is now in NAME.unfinished.",
        );
      }
      await work(file);
    } finally {
      await file.close();
    }
  }

  private secure(): void {
    try {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      accessSync(this.path, constants.R_OK | constants.W_OK | constants.X_OK);
      if (process.platform === "win32") return;
      const paths = this.ownFiles().map((name) => join(this.path, name));
      const loose = paths.filter((path) => (lstatSync(path).mode & 0o077) !== 0);
      for (const path of loose) chmodSync(path, 0o600);
      if (loose.length > 0)
        this.needs.log.warn({ paths: loose }, "Other users could read these. Their mode is now 0600.");
    } catch (error) {
      throw new UserError(`Cannot use ${this.path} as the directory of exporters.${this.output}: ${messageOf(error)}.`);
    }
  }

  /** Removes each file whose day ended longer ago than the ttl. */
  private async sweep(): Promise<void> {
    const isOver = (name: string): boolean =>
      Date.parse(OWN_FILE.exec(name)?.[1] ?? "") + DAY_MILLIS + this.ttlMillis <= Date.now();
    try {
      const files = this.ownFiles().filter(isOver);
      if (files.length === 0) return;
      // Recorded first, so that no file goes unrecorded.
      const target = { type: "output", id: this.output };
      await this.needs.selfAudit.record({ action: "archive.expire", target, details: { files } });
      for (const name of files) await unlink(join(this.path, name)).catch(unlessGone);
    } catch (error) {
      this.needs.log.warn({ output: this.output, error: messageOf(error) }, "Cannot remove expired archive files");
    }
  }

  private ownFiles(): string[] {
    const entries = readdirSync(this.path, { withFileTypes: true });
    return entries.flatMap((entry) => (entry.isFile() && OWN_FILE.test(entry.name) ? [entry.name] : [])).sort();
  }
}

/** Collectors that share the folder each sweep it. */
function unlessGone(error: unknown): void {
  if (codeOf(error) !== "ENOENT") throw error;
}
