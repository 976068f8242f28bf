import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import { UserError } from "../../errors.js";
import type { RetentionResult } from "../../integrity/retention/apply.js";
import { type Overview, readOverview } from "../../integrity/retention/overview.js";
import { printJson, printTable } from "../terminal.js";
import { callLongWork, findPlace, type Place, type PlaceFlags, withProgress, withStopped } from "./place.js";
import { counted, printFindings } from "./print.js";

export interface ApplyFlags extends PlaceFlags {
  dryRun?: boolean;
  yes?: boolean;
  skipDamaged?: boolean;
}

export async function showRetention(flags: PlaceFlags, command: Command): Promise<void> {
  const overview = await fetchOverview(await findRules(flags, command));
  if (flags.json) return printJson(overview);
  printRules(overview);
  printTable(overview.schedule, [
    { title: "EXPIRES", text: ({ within }) => (/^\d/.test(within) ? `within ${within}` : within) },
    { title: "EVENTS", text: ({ events }) => events.toLocaleString("en"), alignRight: true },
  ]);
  if (overview.rules.some(({ outdated }) => outdated > 0)) {
    console.log(
      "\nOutdated events keep the expiry of an earlier rule. `otel-audit retention apply` gives them today's.",
    );
  }
}

/** A dry run comes first unless `--yes` says that it has been seen. */
export async function applyRetention(flags: ApplyFlags, command: Command): Promise<void> {
  const place = await findRules(flags, command);
  if (!flags.yes) {
    if (!flags.json) printRules(await fetchOverview(place));
    const { events } = await run(place, flags, true);
    if (events === 0 || flags.json) return;
    if (flags.dryRun || !(await isConfirmed())) {
      console.log("Nothing was changed: this was a dry run. `otel-audit retention apply --yes` applies it.");
      return;
    }
  }
  await run(place, flags, false);
}

/** A data directory holds no rules, and the default of a year would cut short what was to be kept for ten. */
async function findRules(flags: PlaceFlags, command: Command): Promise<Place> {
  const place = await findPlace(flags, command);
  if ("api" in place || flags.config) return place;
  throw new UserError("That collector is stopped, so name the configuration that holds its rules with --config.");
}

async function run(place: Place, flags: ApplyFlags, dryRun: boolean): Promise<RetentionResult> {
  const request = { dryRun, skipDamaged: flags.skipDamaged };
  const result = await withProgress((onProgress) =>
    "api" in place
      ? callLongWork<RetentionResult>(place.api, "/api/v1/retention/apply", request, onProgress)
      : withStopped(place.config, (integrity, caller) => integrity.applyRetention(request, caller, onProgress)),
  );
  if (flags.json) printJson(result);
  else printResult(result);
  if (result.damaged.length > 0) process.exitCode = 1;
  return result;
}

function fetchOverview(place: Place): Promise<Overview> {
  if ("api" in place) return place.api.json("/api/v1/retention");
  const { config } = place;
  return withStopped(config, (_integrity, _caller, { engine }) => readOverview(engine, config.exporters.clickhouse));
}

function printRules({ rules }: Overview): void {
  printTable(rules, [
    { title: "TENANT", text: ({ tenant }) => (tenant === "" ? "(none)" : (tenant ?? "(any)")), maxWidth: 30 },
    { title: "ACTION", text: ({ action }) => action ?? "(any)", maxWidth: 40 },
    { title: "KEPT", text: ({ ttl }) => ttl },
    { title: "EVENTS", text: ({ events }) => events.toLocaleString("en"), alignRight: true },
    { title: "OUTDATED", text: ({ outdated }) => outdated.toLocaleString("en"), alignRight: true },
    { title: "NEXT EXPIRY", text: ({ nextExpiry }) => nextExpiry },
    { title: "LAST EXPIRY", text: ({ lastExpiry }) => lastExpiry },
  ]);
  console.log();
}

function printResult({ dryRun, events, commits, effects, damaged }: RetentionResult): void {
  printFindings(damaged);
  if (damaged.length > 0) console.log("The commits above do not verify, so their events keep their expiry.");
  if (events === 0) console.log("No stored event needs another expiry.");
  else {
    console.log(
      `${dryRun ? "Would change" : "Changed"} the expiry of ${counted(events, "event")} in ${counted(commits, "commit")}: ` +
        `${effects.longer} kept longer, ${effects.shorter} kept less long, ${effects.expired} gone at once.`,
    );
  }
}

async function isConfirmed(): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await prompt.question("Apply this? It cannot be undone. [y/N] ").catch(() => "");
  prompt.close();
  return /^y(es)?$/i.test(answer.trim());
}
