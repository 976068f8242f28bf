// Installs the dependencies where they are missing, then builds dist/ where it is older than its sources.
// With --check it only checks types. It imports nothing but Node, because it runs on a fresh clone.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const STAMP = "dist/.built";
const VIEWER = "collector/viewer";
const tsc = "node_modules/typescript/bin/tsc";
const sources = ["sdk/src", "collector"].flatMap(filesBelow);

if (!existsSync(tsc)) {
  console.error("Installing dependencies (about 700 MB, most of it ClickHouse)…");
  run("npm", ["ci", "--include=dev", "--ignore-scripts"]);
}

if (process.argv.includes("--check")) {
  run(process.execPath, [tsc, "--noEmit"]);
  run(process.execPath, [tsc, "--noEmit", "--project", VIEWER]);
} else if (isStale()) {
  build();
}

function build() {
  rmSync("dist", { recursive: true, force: true });
  run(process.execPath, [tsc]);
  for (const file of sources.filter((name) => /\.(sql|proto|xml)$/.test(name))) {
    cpSync(file, join("dist", file));
  }
  run(process.execPath, ["node_modules/vite/bin/vite.js", "build", VIEWER, "--logLevel", "warn"]);
  chmodSync("dist/collector/cli/bin.cjs", 0o755);
  writeFileSync(STAMP, "");
}

function isStale() {
  if (!existsSync(STAMP)) return true;
  const builtAt = statSync(STAMP).mtimeMs;
  return [...sources, "package.json", "tsconfig.json"].some((file) => statSync(file).mtimeMs > builtAt);
}

function filesBelow(directory) {
  return readdirSync(directory, { recursive: true }).map((name) => join(directory, name));
}

/** Output goes to standard error, so that `npm pack --json` stays readable. */
function run(command, commandArguments) {
  const shell = command === "npm" && process.platform === "win32";
  const { status } = spawnSync(command, commandArguments, { stdio: ["ignore", 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}
