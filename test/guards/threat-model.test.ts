import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const PAGE = new URL("../../docs/threat-model.md", import.meta.url);
const LINK = /\]\((\.\.\/test\/\S+) "([^"]+)"\)/g;

const page = readFileSync(PAGE, "utf8");
const guards = page.slice(page.indexOf("## Guards"), page.indexOf("## Not guarded"));
const rows = guards.split("\n").filter((line) => line.startsWith("|") && !/^\| (threat|-)/.test(line));

test("every guard of the threat model points to a test", () => {
  expect(rows.length).toBeGreaterThan(20);
  expect(rows.filter((row) => row.match(LINK) === null)).toEqual([]);
});

test("every test that the threat model points to is there", () => {
  const gone = [...page.matchAll(LINK)].filter(
    ([, file, name]) => !readFileSync(new URL(file, PAGE), "utf8").includes(name),
  );
  expect(gone.map(([link]) => link)).toEqual([]);
});
