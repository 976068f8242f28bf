import { text as readText } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { type Command, InvalidArgumentError, Option } from "commander";
import { UserError } from "../../errors.js";
import { encodeCell } from "../../store/tab-separated.js";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { Progress } from "../progress.js";
import { harmless, printTable } from "../terminal.js";

interface Flags extends ConnectionFlags {
  param?: Record<string, string>;
  format?: string;
  json?: boolean;
}

/** It names the columns, and writes each value as ClickHouse does, so that no digit of a large number is lost. */
const TABLE_FORMAT = "JSONCompactStrings";

interface Table {
  meta: { name: string; type: string }[];
  data: string[][];
  totals?: string[];
}

const EXAMPLES = `
Examples:
  otel-audit sql "SELECT action, total, success_rate FROM action_totals ORDER BY total DESC"
  otel-audit sql "SELECT time, action FROM events WHERE actor_id = {actor:String}" --param actor=u_1 --json
  otel-audit sql --format Parquet < report.sql > report.parquet
  otel-audit sql "SHOW TABLES"`;

export function addSqlCommand(program: Command): void {
  addConnectionFlags(program.command("sql").description("run one reading SQL statement on the audit views"))
    .argument("[statement]", "the statement (default: standard input)")
    .option("--param <name=value>", "the value of {name:Type}; may be repeated", addParameter)
    .option("--format <format>", "a ClickHouse format, such as CSVWithNames or Parquet (default: a table)")
    .addOption(new Option("--json", "print a line of JSON for each row").conflicts("format"))
    .addHelpText("after", EXAMPLES)
    .action(run);
}

function addParameter(assignment: string, earlier: Flags["param"]): Flags["param"] {
  const [, name, value = ""] = /^(\w+)=(.*)$/s.exec(assignment) ?? [];
  if (!name) throw new InvalidArgumentError("Write it as name=value.");
  return { ...earlier, [name]: value };
}

async function run(argument: string | undefined, flags: Flags): Promise<void> {
  const statement = argument ?? (process.stdin.isTTY ? "" : await readText(process.stdin));
  if (statement.trim() === "") throw new UserError('Give a statement, as in `otel-audit sql "SHOW TABLES"`.');
  const format = flags.format ?? (flags.json ? "JSONEachRow" : undefined);
  const query = { ...toParameters(flags.param ?? {}, statement), default_format: format ?? TABLE_FORMAT };
  const headers = { "content-type": "text/plain" };
  const response = await withProgress(new Api(flags).request("/sql", { body: statement, query, headers }));

  const isTable = format === undefined && response.headers.get("x-clickhouse-format") === TABLE_FORMAT;
  if (isTable) printResult((await response.json()) as Table);
  else await printAsItIs(response);
}

/** A value is plain text, unless it is for an array, map or tuple, which is written as in SQL. */
function toParameters(values: Record<string, string>, statement: string): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => {
      const isWrittenOut = new RegExp(`\\{\\s*${name}\\s*:\\s*(Array|Map|Tuple|Identifier)\\b`).test(statement);
      return [`param_${name}`, isWrittenOut ? value : encodeCell(value)];
    }),
  );
}

async function withProgress(answer: Promise<Response>): Promise<Response> {
  const progress = new Progress();
  let seconds = 0;
  const timer = setInterval(() => progress.update(`Running for ${++seconds} s`), 1000);
  try {
    return await answer;
  } finally {
    clearInterval(timer);
    progress.clear();
  }
}

function printResult({ meta, data, totals }: Table): void {
  printTable(
    totals ? [...data, totals] : data,
    meta.map(({ name, type }, index) => ({
      title: name,
      text: (row) => row[index] ?? "",
      alignRight: /^(Nullable\()?(U?Int|Float|Decimal)\d*\b/.test(type),
      maxWidth: 80,
    })),
  );
}

async function printAsItIs(response: Response): Promise<void> {
  if (!process.stdout.isTTY) return pipeline(response.body ?? [], process.stdout, { end: false });
  if (response.headers.get("content-type") === "application/octet-stream") {
    throw new UserError("This format is binary. Send it to a file, with `> FILE`.");
  }
  process.stdout.write((await response.text()).replace(/[^\t\n]+/g, harmless));
}
