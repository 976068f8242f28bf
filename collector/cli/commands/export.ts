import { randomBytes } from "node:crypto";
import { createWriteStream, renameSync, rmSync, statSync } from "node:fs";
import { extname } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { messageOf, UserError } from "../../errors.js";
import { ORDERS } from "../../query/cursor.js";
import { FORMAT_NAMES } from "../../query/export/format.js";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { addFilterFlags, type FilterFlags, filterParameters } from "../filter-flags.js";
import { Progress } from "../progress.js";
import { harmless } from "../terminal.js";

interface Flags extends ConnectionFlags, FilterFlags {
  format?: string;
  order?: string;
  output?: string;
}

type Chunks = AsyncIterable<Uint8Array>;

const EXAMPLES = `
Examples:
  otel-audit export --since 2026-01-01 --until 2026-04-01 --output q1.csv
  otel-audit export --person u_1 --tenant acme --output u_1.json
  otel-audit export --outcome failure | gzip > failures.jsonl.gz`;

export function addExportCommand(program: Command): void {
  const command = program
    .command("export")
    .description("write every event that matches, oldest first")
    .option("-o, --output <file>", "the file, which appears only once it is whole (default: standard output)")
    .addOption(new Option("--format <format>", "default: by the file's ending, else jsonl").choices(FORMAT_NAMES))
    .addOption(new Option("--json", "the same as --format json").implies({ format: "json" }))
    .addOption(new Option("--order <order>", "by time (default: asc)").choices(ORDERS))
    .addHelpText("after", EXAMPLES)
    .action(runExport);
  addFilterFlags(addConnectionFlags(command));
}

async function runExport(flags: Flags): Promise<void> {
  const { order } = flags;
  const output = flags.output === "-" ? undefined : flags.output;
  const format = flags.format ?? FORMAT_NAMES.find((name) => extname(output ?? "").toLowerCase() === `.${name}`);
  const toTerminal = output === undefined && process.stdout.isTTY;
  if (toTerminal && format === "parquet") throw new UserError("Parquet is binary. Name a file with --output.");

  const query = { ...filterParameters(flags), format, order };
  const body = (await new Api(flags).request("/api/v1/export", { query })).body as Chunks;
  try {
    if (output !== undefined) await writeWhole(withProgress(body), output);
    else await pipeline(toTerminal ? madeHarmless(body) : withProgress(body), process.stdout, { end: false });
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`Cannot write ${output ?? "the export"}: ${messageOf(error)}`);
  }
}

/** Writes beside the file and renames at the end, so that part of an export never bears its name. */
async function writeWhole(chunks: Chunks, path: string): Promise<void> {
  // A device or a named pipe must not be replaced.
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) return pipeline(chunks, createWriteStream(path));
  const partial = `${path}.${randomBytes(4).toString("hex")}.partial`;
  const discard = (): void => rmSync(partial, { force: true });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.once(signal, () => {
      discard();
      process.kill(process.pid, signal);
    });
  }
  try {
    await pipeline(chunks, createWriteStream(partial, { flags: "wx", mode: 0o600, flush: true }));
    renameSync(partial, path);
  } finally {
    discard();
  }
  console.error(`Wrote ${harmless(path)} (${describeSize(statSync(path).size)}).`);
}

async function* withProgress(body: Chunks): Chunks {
  const progress = new Progress();
  let bytes = 0;
  try {
    for await (const chunk of received(body)) {
      bytes += chunk.length;
      progress.update(`Exporting: ${describeSize(bytes)}`);
      yield chunk;
    }
  } finally {
    progress.clear();
  }
}

async function* madeHarmless(body: Chunks): AsyncIterable<string> {
  const decoder = new TextDecoder();
  for await (const chunk of received(body)) {
    yield decoder.decode(chunk, { stream: true }).split(/\r?\n/).map(harmless).join("\n");
  }
}

async function* received(body: Chunks): Chunks {
  try {
    for await (const chunk of body) yield chunk;
  } catch {
    throw new UserError("The export broke off, and is not whole. The collector's log has the cause. Run it again.");
  }
}

function describeSize(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
