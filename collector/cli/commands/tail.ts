import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import stringWidth from "string-width";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { Api, ApiError, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { EVENT_COLUMNS } from "../event-table.js";
import { addFilterFlags, type FilterFlags, filterParameters } from "../filter-flags.js";
import { readMessages } from "../server-sent-events.js";
import { harmless, paint, printJson, type Style } from "../terminal.js";

interface Flags extends ConnectionFlags, FilterFlags {
  json?: boolean;
}

const RECONNECT_MILLIS = 1000;

/** Lines are printed before their neighbours are known, so a column starts this wide and grows. */
const FIRST_WIDTHS: Record<string, number> = { TIME: 20, ACTION: 20, OUTCOME: 7, ACTOR: 12, TARGET: 16, TENANT: 8 };

const EXAMPLES = `
It reconnects by itself and misses nothing meanwhile. With --since it first shows what was received since then.

Examples:
  otel-audit tail
  otel-audit tail --outcome failure --since 10m
  otel-audit tail --action 'key.*' --json | jq -r .actor.id`;

export function addTailCommand(program: Command): void {
  const command = program
    .command("tail")
    .description("follow events as they are stored")
    .option("--json", "print one event a line, as JSON")
    .addHelpText("after", EXAMPLES)
    .action(tail);
  addFilterFlags(addConnectionFlags(command));
}

async function tail(flags: Flags): Promise<void> {
  const print = flags.json ? printJson : createLinePrinter();
  for await (const event of followEvents(flags)) {
    print(event);
    if (process.stdout.writableNeedDrain) await once(process.stdout, "drain");
  }
}

async function* followEvents(flags: Flags): AsyncIterable<StoredEvent> {
  const api = new Api(flags);
  const query = { ...filterParameters(flags), from: flags.since };
  let lastId = "";
  let isConnected = false;
  for (;;) {
    try {
      const response = await api.request("/api/v1/stream", { query, headers: { "last-event-id": lastId } });
      for await (const { name, id, data } of readMessages(response)) {
        if (name === "problem") throw toError(data);
        if (!isConnected) console.error(lastId ? "Connected again." : "Following the trail. Ctrl-C ends it.");
        isConnected = true;
        lastId = id ?? lastId;
        if (name === "message") yield JSON.parse(data);
      }
    } catch (error) {
      if (lastId === "" || !isPassing(error)) throw error;
    }
    if (isConnected) console.error("The connection is lost. Trying again.");
    isConnected = false;
    await sleep(RECONNECT_MILLIS);
  }
}

function toError(problem: string): ApiError {
  const { detail, status } = JSON.parse(problem);
  return new ApiError(detail, status);
}

function isPassing(error: unknown): boolean {
  return error instanceof ApiError && (error.status === 0 || error.status === 429 || error.status >= 500);
}

function createLinePrinter(): (event: StoredEvent) => void {
  const widths = EVENT_COLUMNS.map(({ title }) => FIRST_WIDTHS[title] ?? 0);
  const printLine = (cells: [string, Style | undefined][]): void => {
    const padded = cells.map(([text, style], index) => {
      const wanted = Math.min(stringWidth(text), EVENT_COLUMNS[index]?.maxWidth ?? 0);
      widths[index] = Math.max(widths[index] ?? 0, wanted);
      return paint(style, text) + " ".repeat(Math.max(0, widths[index] - stringWidth(text)));
    });
    console.log(padded.join("  ").trimEnd());
  };
  let isFirst = true;
  return (event) => {
    if (isFirst) printLine(EVENT_COLUMNS.map(({ title }) => [title, "dim"]));
    isFirst = false;
    printLine(EVENT_COLUMNS.map((column) => [harmless(String(column.text(event) ?? "")), column.style?.(event)]));
  };
}
