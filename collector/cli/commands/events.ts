import { type Command, InvalidArgumentError, Option } from "commander";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { ORDERS } from "../../query/cursor.js";
import { type EventPage, MAX_LIMIT } from "../../query/events.js";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { EVENT_COLUMNS } from "../event-table.js";
import { addFilterFlags, type FilterFlags, filterParameters } from "../filter-flags.js";
import { Progress } from "../progress.js";
import { harmless, printJson, printTable } from "../terminal.js";

interface Flags extends ConnectionFlags, FilterFlags {
  limit: number;
  offset?: string;
  cursor?: string;
  order?: string;
  total?: boolean;
  json?: boolean;
}

const MAX_LISTED = 100_000;

const EXAMPLES = `
Examples:
  otel-audit events --actor u_1 --since 24h
  otel-audit events --filter 'action:key.* AND (outcome:failure OR details.scope:admin)'
  otel-audit events --tenant acme --limit 5000 --json | jq -r '.events[].actor.id'
  otel-audit events 0194f3a2-7c1e-7d40-9b1a-5e2f8c6d4a10`;

export function addEventsCommand(program: Command): void {
  const command = program
    .command("events")
    .description("list events, newest first, or show one in full")
    .argument("[id]", "the event to show")
    .option("-n, --limit <count>", "how many to list", parseLimit, 50)
    .option("--offset <count>", "how many to skip")
    .option("--cursor <cursor>", "go on from an earlier listing")
    .addOption(new Option("--order <order>", "by time (default: desc)").choices(ORDERS))
    .option("--total", "count all that match")
    .option("--json", "print the API's JSON")
    .addHelpText("after", EXAMPLES)
    .action((id: string | undefined, flags: Flags) => (id === undefined ? list(flags) : show(id, flags)));
  addFilterFlags(addConnectionFlags(command));
}

async function show(id: string, flags: Flags): Promise<void> {
  const path = `/api/v1/events/${encodeURIComponent(id)}`;
  const event = await new Api(flags).json<StoredEvent>(path, { query: filterParameters(flags) });
  if (flags.json) return printJson(event);
  console.log(JSON.stringify(event, null, 2).split("\n").map(harmless).join("\n"));
}

async function list(flags: Flags): Promise<void> {
  const page = await readPages(flags);
  if (flags.json) return printJson(page);
  if (page.events.length === 0) console.error("No events match.");
  else printTable(page.events, EVENT_COLUMNS);
  if (page.total !== undefined) console.error(`${page.events.length} of ${page.total} events.`);
  if (page.hasMore) console.error(`There are more. Raise --limit, or add --cursor ${page.nextCursor}`);
}

/** Follows the cursor until there are `limit` events, and gives them as one page. */
async function readPages(flags: Flags): Promise<EventPage> {
  const { limit, offset, cursor, order, total } = flags;
  const api = new Api(flags);
  const read = (wanted: number, paging: object): Promise<EventPage> =>
    api.json("/api/v1/events", {
      query: { ...filterParameters(flags), order, limit: Math.min(wanted, MAX_LIMIT), ...paging },
    });

  const page = await read(limit, { offset, cursor, total });
  const progress = new Progress();
  try {
    while (page.hasMore && page.events.length < limit) {
      progress.update(`${page.events.length} events`, page.events.length / limit);
      const { events, hasMore, nextCursor } = await read(limit - page.events.length, { cursor: page.nextCursor });
      page.events.push(...events);
      Object.assign(page, { hasMore, nextCursor });
    }
  } finally {
    progress.clear();
  }
  return page;
}

function parseLimit(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_LISTED) return Number(text);
  throw new InvalidArgumentError(`A limit is a number from 1 to ${MAX_LISTED}. For more, use \`otel-audit export\`.`);
}
