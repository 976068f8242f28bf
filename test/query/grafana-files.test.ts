import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { generateFiles } from "../../deploy/grafana/generate/files.js";

const GRAFANA = new URL("../../deploy/grafana/", import.meta.url);
const files = generateFiles();
const dashboards = Object.entries(files)
  .filter(([path]) => path.startsWith("dashboards/"))
  .map(([, text]) => JSON.parse(text));

test("the committed dashboards and rules are what `npm run grafana` writes", () => {
  const committed = readdirSync(GRAFANA, { recursive: true }).filter((path) => path.endsWith(".json"));
  const read = (path) => [path, readFileSync(new URL(path, GRAFANA), "utf8")];
  expect(Object.fromEntries(committed.map(read))).toEqual(files);
});

test.for(dashboards)("the panels of $title fill their rows, and none overlaps another", ({ panels }) => {
  const cells = panels.flatMap(({ gridPos: { x, y, w, h } }) =>
    Array.from({ length: w * h }, (_, index) => (y + Math.floor(index / w)) * 24 + x + (index % w)),
  );
  expect(cells.sort((left, right) => left - right)).toEqual(cells.map((_, index) => index));
});

test("each link from a table leads to a dashboard that has the variables it sets", () => {
  const links = dashboards
    .flatMap(({ panels }) => panels)
    .flatMap(({ fieldConfig }) => fieldConfig?.overrides ?? [])
    .flatMap(({ properties }) => properties.filter(({ id }) => id === "links").flatMap(({ value }) => value));
  expect(links).not.toEqual([]);
  for (const { url } of links) {
    const { templating } = dashboards.find(({ uid }) => url.startsWith(`/d/${uid}?`));
    const named = [...url.matchAll(/var-(\w+)|(\w+):queryparam/g)].map(([, set, passed]) => set ?? passed);
    expect(templating.list.map(({ name }) => name)).toEqual(expect.arrayContaining(named));
  }
});
