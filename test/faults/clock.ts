import { existsSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDirectory } from "../support/collector.js";

const LIBRARY = (existsSync("/usr/lib") ? readdirSync("/usr/lib") : [])
  .map((folder) => join("/usr/lib", folder, "faketime/libfaketimeMT.so.1"))
  .find((path) => existsSync(path));

export const hasFakeTime = LIBRARY !== undefined;

export const HOUR = 3600;
export const DAY = 24 * HOUR;

/** A wall clock for the processes that are given its `env`, the embedded engine included. Monotonic time stays true. */
export class Clock {
  private readonly file = join(scratchDirectory(), "offset");
  readonly env = {
    LD_PRELOAD: LIBRARY,
    FAKETIME_TIMESTAMP_FILE: this.file,
    FAKETIME_NO_CACHE: "1",
    FAKETIME_DONT_FAKE_MONOTONIC: "1",
    NO_FAKE_STAT: "1",
    FAKE_UTIME: "0",
  };

  constructor(offsetSeconds = 0) {
    this.set(offsetSeconds);
  }

  /** Steps it to so many seconds from the true time. */
  set(offsetSeconds: number) {
    writeFileSync(`${this.file}.new`, `${offsetSeconds < 0 ? "" : "+"}${offsetSeconds}\n`);
    renameSync(`${this.file}.new`, this.file);
  }
}
