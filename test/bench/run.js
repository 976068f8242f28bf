// npm run bench -- [--quick] [--only ingest,queries] [--directory DIR] [--json FILE] [--chart FILE]
// docs/performance.md describes the method.
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { drawIngestChart } from "./chart.js";
import { watchSteal } from "./processes.js";
import { formatChecks, formatIngest } from "./report.js";
import { judgeGrowth, measureGrowth } from "./sections/growth.js";
import { judgeIngest, measureIngest } from "./sections/ingest.js";
import { judgeLatency, measureLatency } from "./sections/latency.js";
import { judgeHuge, judgeQueries, measureHuge, measureQueries } from "./sections/queries.js";
import { judgeSdk, measureSdk } from "./sections/sdk.js";
import { judgeSoak, measureSoak } from "./sections/soak.js";
import { judgeTrickle, measureTrickle } from "./sections/trickle.js";
import { judgeViewer, measureViewer } from "./sections/viewer.js";

const SECTIONS = {
  ingest: [measureIngest, judgeIngest],
  latency: [measureLatency, judgeLatency],
  sdk: [measureSdk, judgeSdk],
  queries: [measureQueries, judgeQueries],
  huge: [measureHuge, judgeHuge],
  growth: [measureGrowth, judgeGrowth],
  soak: [measureSoak, judgeSoak],
  trickle: [measureTrickle, judgeTrickle],
  viewer: [measureViewer, judgeViewer],
};
const QUICK_SECTIONS = ["ingest", "latency", "sdk"];

const text = { type: "string" };
const { values: flags } = parseArgs({
  options: {
    quick: { type: "boolean" },
    only: text,
    directory: text,
    json: { ...text, default: ".cache/bench.json" },
    chart: text,
  },
});
const names = flags.only?.split(",") ?? (flags.quick ? QUICK_SECTIONS : Object.keys(SECTIONS));
const unknown = names.find((name) => !(name in SECTIONS));
if (unknown) throw new Error(`There is no section "${unknown}". The sections are ${Object.keys(SECTIONS).join(", ")}.`);

const directory = flags.directory ? resolve(flags.directory) : mkdtempSync(join(tmpdir(), "otel-audit-bench-"));
if (!flags.directory) {
  // PostgreSQL may run as another user.
  chmodSync(directory, 0o755);
  process.on("exit", () => rmSync(directory, { recursive: true, force: true }));
}
for (const folder of [directory, dirname(flags.json)]) mkdirSync(folder, { recursive: true });

// With --only, the other sections keep the figures that the file has.
const earlier = flags.only && existsSync(flags.json) ? JSON.parse(readFileSync(flags.json, "utf8")) : {};
const results = {
  ...earlier,
  machine: {
    cpu: cpus()[0].model,
    cores: availableParallelism(),
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    node: process.version,
  },
};
for (const name of names) {
  console.error(`${name}…`);
  const stolen = watchSteal();
  results[name] = { ...(await SECTIONS[name][0]({ directory, quick: flags.quick })), stolenPercent: stolen() };
  console.error(`  the host withheld ${results[name].stolenPercent}% of the processors' time`);
  writeFileSync(flags.json, `${JSON.stringify(results, null, 2)}\n`);
}

if (results.ingest) console.log(`${formatIngest(results.ingest)}\n`);
console.log(
  formatChecks(Object.entries(SECTIONS).flatMap(([name, [, judge]]) => (results[name] ? judge(results[name]) : []))),
);
if (flags.quick)
  console.log("\n--quick uses small counts, where warming up weighs much: its figures only show that all runs.");
if (flags.chart && results.ingest) writeFileSync(flags.chart, drawIngestChart(results.ingest));
console.log(`\nThe figures are in ${flags.json}.`);
