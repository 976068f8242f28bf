import { type Command, InvalidArgumentError, Option } from "commander";
import { UserError } from "../../errors.js";

interface SchemaFlags {
  config?: string;
  after: number;
  apply?: boolean;
}

export function addSchemaCommand(program: Command): void {
  program
    .command("schema")
    .description("print the statements that create or upgrade the tables on a ClickHouse server")
    .option("--config <file>", "the configuration, for the database and the cluster (default: as for start)")
    .option("--after <version>", "only what a database of this schema version lacks", parseVersion, 0)
    .addOption(new Option("--apply", "run what the database lacks, as the migrator").conflicts("after"))
    .addHelpText("after", "\nExamples:\n  otel-audit schema | clickhouse-client\n  otel-audit schema --apply")
    .action((flags: SchemaFlags) => (flags.apply ? apply(flags) : print(flags)));
}

async function print(flags: SchemaFlags): Promise<void> {
  const { readLocalConfig } = await import("../local-config.js");
  const { statementsAfter } = await import("../../store/migrate.js");
  const { createDatabase, placeStatement } = await import("../../store/server/cluster.js");
  const { clickhouse } = readLocalConfig(flags).exporters;
  const statements = statementsAfter(flags.after).flatMap((statement) => placeStatement(statement, clickhouse));
  console.log(`${[createDatabase(clickhouse), `USE ${clickhouse.database}`, ...statements].join(";\n\n")};`);
}

async function apply(flags: SchemaFlags): Promise<void> {
  const { createLog, readLocalConfig } = await import("../local-config.js");
  const { openServerStore } = await import("../../store/open.js");
  const config = readLocalConfig(flags);
  const { clickhouse } = config.exporters;
  const { endpoint } = clickhouse;
  if (!endpoint) {
    throw new UserError(
      "exporters.clickhouse.endpoint is not set. The embedded store makes its own tables as it starts.",
    );
  }
  const engine = await openServerStore({ ...clickhouse, endpoint, create_schema: true }, createLog(config));
  await engine.close();
  console.log(`The schema of "${clickhouse.database}" is up to date.`);
}

function parseVersion(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError("A schema version is a whole number.");
}
