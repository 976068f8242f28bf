import type { Command } from "commander";
import { UserError } from "../../errors.js";
import type { ImportOptions } from "../../import/events.js";
import { Sender, type SenderOptions } from "../../import/send.js";
import { Api, addConnectionFlags } from "../connection.js";
import { readFile, STANDARD_INPUT } from "../import/file.js";
import { addImportFlags, type Flags } from "../import/flags.js";
import { createPoster } from "../import/post.js";
import { Preview } from "../import/preview.js";
import { FileReport } from "../import/report.js";
import { harmless, printJson } from "../terminal.js";

const EXIT_UNREAD_FILE = 1;
const EXIT_BAD_ROWS = 2;

const EXAMPLES = `
Examples:
  otel-audit import --dry-run audit_log.csv
  otel-audit import audit_log.csv --map actor.id=operator --set service=billing --timezone Europe/Berlin
  otel-audit import cloudtrail/*.json.gz
  psql -c "COPY audit_log TO STDOUT CSV HEADER" | otel-audit import -

Importing a file again adds nothing twice.
Exit code: 0 when every row is in, 2 when some rows were bad, 1 when a file or the collector failed.`;

export function addImportCommand(program: Command): void {
  const command = program
    .command("import")
    .description("bring in history from JSON Lines, JSON, CSV or TSV, gzipped or not")
    .argument("[file...]", "files to read, or - for standard input")
    .addHelpText("after", EXAMPLES);
  addConnectionFlags(addImportFlags(command)).action(importFiles);
}

async function importFiles(paths: string[], flags: Flags): Promise<void> {
  if (paths.length === 0 && process.stdin.isTTY) throw new UserError("Name a file to import, or pipe one in.");
  // A --map comes first, so that a --set for the same field fills in where the column is empty.
  const options = { ...flags, rules: [...(flags.map ?? []), ...(flags.set ?? [])] };
  const post = flags.dryRun ? undefined : createPoster(new Api(flags));

  for (const path of paths.length > 0 ? paths : [STANDARD_INPUT]) {
    const report = new FileReport(path === STANDARD_INPUT ? "standard input" : path);
    await (post ? sendFile(path, options, post, report) : previewFile(path, options, report));
    if (report.error) process.exitCode = EXIT_UNREAD_FILE;
    else if (report.counts.bad > 0) process.exitCode ??= EXIT_BAD_ROWS;
  }
}

async function sendFile(
  path: string,
  options: ImportOptions & Flags,
  post: SenderOptions["post"],
  report: FileReport,
): Promise<void> {
  const sender = new Sender({
    post,
    patienceSeconds: options.wait,
    onAnswer: (answer, places) => report.answered(answer, places),
    onWait: (error) => report.notify(`Waiting for the collector. ${error.message}`),
  });
  try {
    await readFile(path, options, { add: ({ place, json }) => sender.add(place, json) }, report);
    await sender.flush();
  } catch (error) {
    const done = report.counts.stored + report.counts.repeated;
    if (!(error instanceof UserError) || done === 0) throw error;
    throw new UserError(
      `${error.message}\n${count(done, "event")} of ${report.name} are in. Import it again for the rest.`,
    );
  } finally {
    report.end();
  }
  const { stored, repeated, bad } = report.counts;
  if (options.json) printJson(summarise(report));
  else
    printCounts(
      report,
      `${count(stored, "event")} imported, ${repeated.toLocaleString("en")} already there, ${count(bad, "bad row")}`,
    );
}

async function previewFile(path: string, options: ImportOptions & Flags, report: FileReport): Promise<void> {
  const preview = new Preview();
  await readFile(path, options, preview, report);
  report.end();
  if (options.json) return printJson({ ...summarise(report), ...preview.toJSON() });
  const { rows, bad } = report.counts;
  preview.print(report.name);
  printCounts(report, `${count(rows - bad, "event")} to import, ${count(bad, "bad row")}. Nothing was sent`);
}

function summarise({ name, counts, notices, error }: FileReport): object {
  return { file: name, ...counts, notices: [...notices], error };
}

function printCounts(report: FileReport, counts: string): void {
  if (report.error && report.counts.rows === 0) return;
  console.log(`${harmless(report.name)}: ${counts}.`);
}

function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}
