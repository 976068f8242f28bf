import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROOT, scratchDirectory } from "../support/collector.js";
import { type InProcess, startInProcess } from "./trail.js";

const API = readFileSync(join(ROOT, "docs/api.md"), "utf8");
const CLI = readFileSync(join(ROOT, "docs/cli.md"), "utf8");

let collector: InProcess;
beforeAll(async () => {
  collector = await startInProcess();
});
afterAll(() => collector.stop());

test("api.md names every route of the OpenAPI document, and each parameter of those that read events", async () => {
  const { paths } = await collector.json("/openapi.json");
  for (const [path, operations] of Object.entries(paths)) {
    for (const method of Object.keys(operations)) {
      expect(API).toContain(`\`${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ":$1")}\``);
    }
  }
  for (const route of ["events", "stats", "export", "stream", "rejected"]) {
    for (const { name } of paths[`/api/v1/${route}`].get.parameters) expect(API).toContain(`\`${name}\``);
  }
});

test("the curl examples of api.md record an event, find it and export it", async () => {
  const script = [...API.matchAll(/```sh\n(curl.*?)```/gs)].map(([, commands]) => commands).join("");
  const cwd = scratchDirectory();
  const env = { PATH: process.env.PATH, AUDIT_URL: collector.url, AUDIT_TOKEN: collector.adminToken };
  const { stdout } = await promisify(execFile)("sh", ["-ec", script], { cwd, env });
  const files = readdirSync(cwd).map((name) => readFileSync(join(cwd, name), "utf8"));
  expect([...stdout.split(/(?=\{"events")/), ...files]).toEqual(Array(4).fill(expect.stringContaining("key.revoke")));
});

test("each filter in api.md is taken, and its examples of errors are what the collector says", async () => {
  const section = API.slice(API.indexOf("### The filter language"), API.indexOf("## Searching"));
  const filters = [...section.matchAll(/^\| `(.*?)` \|/gm)].map(([, filter]) => filter);
  expect(filters.length).toBeGreaterThan(10);
  for (const filter of filters) await collector.get("events", { filter });

  const problemOf = async (query) => (await collector.send(`/api/v1/events?${new URLSearchParams(query)}`)).json();
  expect(await problemOf({ acter: "u_1" })).toEqual(JSON.parse(/```json\n(.*?)```/s.exec(API)[1]));
  expect(section).toContain((await problemOf({ filter: "action:a AND (outcome:failure" })).detail);
});

test("cli.md names every command, and each flag of those that read events", async () => {
  const { createProgram } = await import("../../collector/cli/program.js");
  for (const command of createProgram().commands) {
    const names = command.commands.map((inner) => `${command.name()} ${inner.name()}`);
    for (const name of names.length > 0 ? names : [command.name()]) expect(CLI).toContain(`\`${name}\``);
    if (!["events", "tail", "stats", "export"].includes(command.name())) continue;
    for (const { long } of command.options) expect(CLI).toContain(`\`${long}\``);
  }
});
