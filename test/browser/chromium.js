import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

/** Starts the Chromium on PATH. Nothing is downloaded. */
export function launchChromium() {
  const directories = (process.env.PATH ?? "").split(delimiter);
  const executablePath = NAMES.flatMap((name) => directories.map((directory) => join(directory, name))).find(
    existsSync,
  );
  if (!executablePath) throw new Error(`None of ${NAMES.join(", ")} is on PATH. Install Chromium.`);
  return chromium.launch({ executablePath });
}
