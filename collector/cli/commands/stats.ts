import type { Command } from "commander";
import { describeWidth } from "../../query/buckets.js";
import type { Stats } from "../../query/stats.js";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { addFilterFlags, type FilterFlags, filterParameters } from "../filter-flags.js";
import { type Column, paint, printJson, printTable } from "../terminal.js";

interface Flags extends ConnectionFlags, FilterFlags {
  interval?: string;
  top: string;
  json?: boolean;
}

const BARS = "▁▂▃▄▅▆▇█";

const EXAMPLES = `
Examples:
  otel-audit stats --since 7d
  otel-audit stats --action user.login --since 24h --interval 1h
  otel-audit stats --tenant acme --json | jq .successRate`;

export function addStatsCommand(program: Command): void {
  const command = program
    .command("stats")
    .description("count events: in all, by action, by actor and over time")
    .option("--interval <width>", "list the counts for each span of this width, such as 1h")
    .option("--top <count>", "how many actions and actors to list", "10")
    .option("--json", "print the API's JSON")
    .addHelpText("after", EXAMPLES)
    .action(showStats);
  addFilterFlags(addConnectionFlags(command));
}

async function showStats(flags: Flags): Promise<void> {
  const { interval, top } = flags;
  const query = { ...filterParameters(flags), interval, top, names: true };
  const stats = await new Api(flags).json<Stats>("/api/v1/stats", { query });
  if (flags.json) return printJson(stats);
  const { total, successful, failed, successRate, actions, actors, series } = stats;
  if (total === 0) return console.error("No events match.");

  const outcomes = `${paint("green", `${grouped(successful)} successful`)}, ${paint("red", `${grouped(failed)} failed`)}`;
  console.log(`${paint("bold", `${grouped(total)} in all`)}: ${outcomes}, success rate ${successRate}%`);
  console.log(describeSeries(stats));

  printSection(actions.slice(0, Number(top)), [
    { title: "ACTION", text: ({ action }) => action, style: () => "cyan", maxWidth: 48 },
    countColumn("EVENTS", "count"),
  ]);
  printSection(actors, [
    { title: "ACTOR", text: ({ actor }) => actor, maxWidth: 48 },
    { title: "NAME", text: ({ name }) => name, maxWidth: 32 },
    countColumn("EVENTS", "count"),
  ]);
  printSection(interval ? series : [], [
    { title: "FROM", text: ({ time }) => time, style: () => "dim" },
    countColumn("EVENTS", "total"),
    countColumn("SUCCESSFUL", "successful"),
    countColumn("FAILED", "failed"),
  ]);
}

function describeSeries({ series, intervalMillis }: Stats): string {
  const most = Math.max(...series.map(({ total }) => total));
  const bars = series.map(({ total }) => BARS[Math.ceil((total / most) * BARS.length) - 1] ?? " ");
  const scale = `from ${series[0]?.time}, ${describeWidth(intervalMillis / 1000)} a bar, the highest ${grouped(most)}`;
  return `${bars.join("")}\n${paint("dim", scale)}`;
}

function printSection<Item>(items: Item[], columns: Column<NoInfer<Item>>[]): void {
  if (items.length === 0) return;
  console.log();
  printTable(items, columns);
}

function countColumn<Key extends string>(title: string, key: Key): Column<Record<Key, number>> {
  return { title, text: (item) => grouped(item[key]), alignRight: true };
}

function grouped(count: number): string {
  return count.toLocaleString("en");
}
