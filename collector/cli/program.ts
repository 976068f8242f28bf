import { Command } from "commander";
import { VERSION } from "../version.js";
import { addImportCommand } from "./commands/import.js";
import { addIntegrityCommands } from "./commands/integrity.js";
import { addMoveCommand } from "./commands/move.js";
import { addQueryCommands } from "./commands/query.js";
import { addSchemaCommand } from "./commands/schema.js";
import { addSqlCommand } from "./commands/sql.js";
import { addStartCommand } from "./commands/start.js";
import { addTailCommand } from "./commands/tail.js";
import { addTokenCommand } from "./commands/token.js";
import { addViewerCommand } from "./commands/viewer.js";

export function createProgram(): Command {
  const program = new Command("otel-audit")
    .description("An audit trail on OpenTelemetry and ClickHouse: who did what, when.")
    .version(VERSION)
    .showSuggestionAfterError();
  addStartCommand(program);
  addViewerCommand(program);
  addQueryCommands(program);
  addTailCommand(program);
  addSqlCommand(program);
  addImportCommand(program);
  addIntegrityCommands(program);
  addTokenCommand(program);
  addSchemaCommand(program);
  addMoveCommand(program);
  return program;
}
