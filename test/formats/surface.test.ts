// What programs are written against. A snapshot may grow; a line that goes or changes breaks someone.
import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { knownKeys } from "../../collector/config/known-keys.js";
import { type InProcess, startInProcess } from "../query/trail.js";
import { ROOT } from "../support/collector.js";

let collector: InProcess;
beforeAll(async () => {
  collector = await startInProcess();
});
afterAll(() => collector.stop());

const expectLines = (name: string, lines: string[]) =>
  expect(`${lines.join("\n")}\n`).toMatchFileSnapshot(`surface/${name}.txt`);

test("the SDK's types", async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const entries = Object.entries(exports).filter(([, { types }]) => types);
  const files = new Set(entries.map(([, { types }]) => join(ROOT, types)));
  const lines = entries.map(([name, { types }]) => `${name}: ${types}`);
  for (const file of files) {
    const text = readFileSync(file, "utf8").replace(/\/\*.*?\*\//gs, "");
    for (const [, path] of text.matchAll(/"(\.[^"]+)\.js"/g)) files.add(join(dirname(file), `${path}.d.ts`));
    lines.push(
      `\n# ${relative(ROOT, file)}`,
      ...text.split("\n").filter((line) => !/^\s*($|private |\/\/)/.test(line)),
    );
  }
  await expectLines("sdk", lines);
});

test("the routes, and their OpenAPI document", async () => {
  await expectLines("routes", await collector.listRoutes());
  const { paths, components } = await collector.json("/openapi.json");
  const isProse = (key, value) => ["description", "summary"].includes(key) && typeof value === "string";
  const shapes = JSON.parse(
    JSON.stringify({ paths, components }, (key, value) => (isProse(key, value) ? undefined : value)),
  );
  await expectLines("openapi", [stringify(shapes)]);
});

test("the commands and their flags", async () => {
  const { createProgram } = await import("../../collector/cli/program.js");
  const describe = (command, prefix = "") => {
    const name = prefix + command.name();
    return [
      `${name} ${command.usage()}`,
      ...command.options.map(({ flags, envVar }) => `${name} ${flags}${envVar ? ` (${envVar})` : ""}`),
      ...command.commands.flatMap((inner) => describe(inner, `${name} `)),
    ];
  };
  await expectLines("cli", describe(createProgram()));
});

test("the configuration's keys", () => expectLines("configuration", knownKeys()));

test("the views' columns", async () => {
  const columns = await collector.rows(`SELECT table, name, type FROM system.columns
    WHERE database = 'audit' AND table IN (SELECT name FROM system.tables WHERE database = 'audit' AND engine = 'View')
    ORDER BY table, position`);
  await expectLines(
    "views",
    columns.map(({ table, name, type }) => `${table}.${name} ${type}`),
  );
});
