import type { Command } from "commander";
import type { LocalFlags } from "../local-config.js";
import { harmless, printJson } from "../terminal.js";

export function addMoveCommand(program: Command): void {
  program
    .command("move")
    .description("copy a stopped collector's embedded trail to a ClickHouse server, and verify it there")
    .option("--config <file>", "the configuration that names the server (default: as for start)")
    .option("--data <dir>", "the data directory (default: $AUDIT_DATA_DIR, else ./data)")
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  AUDIT_CLICKHOUSE_URL=https://clickhouse:8443 otel-audit move --data data")
    .action(move);
}

async function move(flags: LocalFlags & { json?: boolean }): Promise<void> {
  const { createLog, readLocalConfig } = await import("../local-config.js");
  const { withProgress, withStopped } = await import("../integrity/place.js");
  const { printReport } = await import("../integrity/print.js");
  const { moveTrail } = await import("../../move/move.js");
  const { EMBEDDED_FOLDER, MOVED_FOLDER } = await import("../../store/open.js");
  const config = readLocalConfig(flags);

  const report = await withProgress((onProgress) => moveTrail(config, createLog(config), { report: onProgress }));
  if (report.ok) {
    const details = { to: config.exporters.clickhouse.endpoint ?? [], events: report.events, commits: report.commits };
    await withStopped(config, (_integrity, caller, { selfAudit }) =>
      selfAudit.tryRecord({ action: "audit.move", ...caller, details }),
    );
  } else {
    process.exitCode = 1;
  }

  if (flags.json) return printJson(report);
  printReport(report);
  const inDirectory = (folder: string): string => harmless(`${config.extensions.file_storage.directory}/${folder}`);
  const [embedded, moved] = [inDirectory(EMBEDDED_FOLDER), inDirectory(MOVED_FOLDER)];
  console.log(
    report.ok
      ? `Moved. Start the collector with this configuration, then delete ${moved}: no retention or erasure reaches it.`
      : `The embedded trail stays in use. To go on with the server's copy as it is, rename ${embedded} to ${moved}.`,
  );
}
