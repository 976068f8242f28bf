import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { spawnNode } from "../support/collector.js";
import { attw, commitWorkingTree, install, pack, publint, run } from "./install.js";

const APPLICATION = `
import { createAuditLogger } from "otel-audit/sdk";
await createAuditLogger({ service: "stranger" }).commit({ action: "first.event", actor: { id: "u_1" } });
`;

let packed: Awaited<ReturnType<typeof pack>>;

beforeAll(async () => {
  packed = await pack(".");
});

test("the tarball holds the build, and no tests or data", () => {
  const folders = new Set(packed.files.filter((path) => path.includes("/")).map((path) => path.split("/")[0]));
  expect([...folders].sort()).toEqual(["deploy", "dist", "docs"]);
  expect(packed.files).toEqual(expect.arrayContaining(["LICENSE", "otel-config.yaml"]));
});

test("publint and attw pass", async () => {
  expect((await publint(packed.tarball)).stdout).toContain("All good");
  expect((await attw(packed.tarball)).stdout).toContain("otel-audit/sdk/express");
});

test.each([
  ["its tarball", () => packed.tarball],
  ["a git URL", () => `git+${pathToFileURL(commitWorkingTree())}`],
])(
  "installed from %s, it takes an event from the SDK and serves the viewer",
  { timeout: 900_000 },
  async (_name, source) => {
    const cwd = await install([source()]);
    onTestFinished(() => rmSync(join(cwd, "node_modules"), { recursive: true }));
    const bin = join(cwd, "node_modules/.bin/otel-audit");
    const { child, output, exited } = spawnNode([bin, "start", "--port", "0", "--grpc-port", "0"], { cwd });
    await expect.poll(() => output.stdout + output.stderr).toContain("is listening on");
    const { url } = JSON.parse(readFileSync(join(cwd, "data/address.json"), "utf8"));
    const token = readFileSync(join(cwd, "data/admin-token"), "utf8").trim();

    writeFileSync(join(cwd, "application.mjs"), APPLICATION);
    const env = { AUDIT_URL: url, AUDIT_TOKEN: token, XDG_STATE_HOME: cwd };
    expect((await run(process.execPath, ["application.mjs"], { cwd, env })).stderr).toBe("");
    expect((await run(bin, ["events", "--service", "stranger"], { cwd })).stdout).toContain("first.event");

    const page = await (await fetch(url)).text();
    const assets = [...page.matchAll(/(?:src|href)="([^"]*assets\/[^"]+)"/g)].map(([, path]) => new URL(path, url));
    expect(assets.map((asset) => asset.pathname)).toContainEqual(expect.stringMatching(/\.js$/));
    for (const asset of assets) expect((await fetch(asset)).status).toBe(200);
    child.kill("SIGTERM");
    expect(await exited).toBe(0);
  },
);
