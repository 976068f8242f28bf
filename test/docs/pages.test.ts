import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { knownKeys } from "../../collector/config/known-keys.js";
import { loadConfig } from "../../collector/config/load.js";
import { ROOT, scratchDirectory } from "../support/collector.js";

const MANUAL = readdirSync(join(ROOT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const PAGES = ["README.md", "sdk/README.md", "examples/README.md", ...MANUAL];

const read = (page: string) => readFileSync(join(ROOT, page), "utf8");
const withoutCode = (text: string) => text.replace(/^```.*?^```/gms, "");

/** As GitHub makes them. */
function anchorsOf(page: string) {
  return [...withoutCode(read(page)).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w\- ]/g, "")
      .replaceAll(" ", "-"),
  );
}

function load(text: string) {
  const directory = scratchDirectory();
  const secret = `whsec_${"A".repeat(32)}`;
  writeFileSync(join(directory, "secret"), secret);
  writeFileSync(join(directory, "config.yaml"), text.replace(/\{file:[^}]+/g, `{file:${join(directory, "secret")}`));
  const names = [...text.matchAll(/\{env:(\w+)\}/g)].map(([, name]) => name);
  const values = names.map((name) => [name, name.endsWith("URL") ? "https://example.com" : secret]);
  return loadConfig(join(directory, "config.yaml"), Object.fromEntries(values));
}

test("every link leads to a file and a heading that exist", () => {
  const broken = PAGES.flatMap((page) =>
    [...withoutCode(read(page)).matchAll(/\]\((?!https?:)([^)# ]*)(?:#([^) ]+))?/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});

test("the README leads to every page", () => {
  expect(MANUAL.filter((page) => !read("README.md").includes(`(${page}`))).toEqual([]);
});

test("every key of the configuration is on its page, or on one that it leads to", () => {
  const index = read("docs/configuration.md");
  const text = index + [...index.matchAll(/\]\(([\w-]+\.md)/g)].map(([, page]) => read(`docs/${page}`)).join();
  const isNamed = (key: string) => new RegExp(`[\`. ]${key.split(".").at(-1)}[\`.:]`).test(text);
  expect(knownKeys().filter((key) => !isNamed(key))).toEqual([]);
});

test("the collector takes every configuration in the docs", () => {
  const snippets = PAGES.flatMap((page) => [
    ...read(page).matchAll(/^```yaml\n((?:receivers|processors|exporters|extensions):.*?)^```/gms),
  ]);
  expect(snippets.length).toBeGreaterThan(7);
  for (const [, text] of snippets) expect(() => load(text.replace(/^ *- otel-audit\+….*\n/m, "")), text).not.toThrow();
});

test("the collector takes the packaged file with all its examples switched on", () => {
  const config = load(read("otel-config.yaml").replace(/^( *)# /gm, "$1"));
  expect(Object.keys(config.exporters)).toEqual(expect.arrayContaining(["file", "alert/brute-force"]));
});
