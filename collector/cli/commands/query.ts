import type { Command } from "commander";
import { addEventsCommand } from "./events.js";
import { addExportCommand } from "./export.js";
import { addStatsCommand } from "./stats.js";

export function addQueryCommands(program: Command): void {
  addEventsCommand(program);
  addStatsCommand(program);
  addExportCommand(program);
}
