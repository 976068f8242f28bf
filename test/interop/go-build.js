import { execFile } from "node:child_process";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/**
 * Builds one of this repository's Go modules into `.cache/go/`. Go's own cache makes a repeat take a moment.
 *
 * @param {string} directory The module's folder, absolute or from the repository's root: `test/interop/otelcol`.
 * @returns {Promise<string>} The program's path.
 */
export async function goBuild(directory) {
  const program = join(ROOT, ".cache", "go", basename(directory));
  // Leaving out debug information shortens a cold build, and -trimpath lets clones share Go's cache.
  const flags = ["-trimpath", "-gcflags=all=-dwarf=false", "-ldflags=-s -w"];
  await promisify(execFile)("go", ["build", ...flags, "-o", program, "."], {
    cwd: resolve(ROOT, directory),
    env: { ...process.env, CGO_ENABLED: "0" },
  });
  return program;
}
