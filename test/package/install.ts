import { execFile, execFileSync } from "node:child_process";
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT, scratchDirectory } from "../support/collector.js";

const isUsers = ([name]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|AUDIT_|OTEL_|NODE_ENV|VITEST)/.test(name);

/** A user's environment, without what `npm run` adds to it. */
export const USER_ENV = Object.fromEntries(Object.entries(process.env).filter(isUsers));

/** Runs a program as a user's shell would. Rejects where it fails. */
export async function run(program, args, { cwd = ROOT, env = {} } = {}) {
  try {
    return await promisify(execFile)(program, args, { cwd, env: { ...USER_ENV, ...env }, maxBuffer: 2 ** 26 });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Packs a folder of the checkout, and gives the tarball's path and its files. */
export async function pack(folder) {
  const destination = scratchDirectory();
  const { stdout } = await run("npm", ["pack", folder, "--json", "--pack-destination", destination]);
  const [{ filename, files }] = JSON.parse(stdout);
  return { tarball: join(destination, filename), files: files.map((file) => file.path) };
}

/** Installs packages in an empty folder outside the checkout. It fails where one does not support this Node. */
export async function install(packages, flags = ["--engine-strict"]) {
  const folder = scratchDirectory();
  writeFileSync(join(folder, "package.json"), "{}");
  await run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...flags, ...packages], { cwd: folder });
  return folder;
}

export function publint(tarball) {
  return run(join(ROOT, "node_modules/.bin/publint"), ["run", tarball, "--strict"]);
}

/** The packages are ES modules, which CommonJS loads by `require` on every Node that they support. */
export function attw(tarball) {
  return run(join(ROOT, "node_modules/.bin/attw"), [tarball, "--profile", "esm-only", "--no-definitely-typed"]);
}

/** A repository of the files as they are now, so that changes not yet committed are tested too. */
export function commitWorkingTree() {
  const repository = scratchDirectory();
  const git = (cwd, ...args) => execFileSync("git", args, { cwd, encoding: "utf8" });
  for (const path of git(ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")) {
    if (path && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(repository, path));
  }
  git(repository, "init", "--quiet");
  git(repository, "add", "--all");
  const identity = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false"];
  git(repository, ...identity.flatMap((setting) => ["-c", setting]), "commit", "--quiet", "--message", "Snapshot");
  return repository;
}
