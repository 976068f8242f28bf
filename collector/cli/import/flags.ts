import { type Command, InvalidArgumentError, Option } from "commander";
import type { ImportOptions } from "../../import/events.js";
import { DATE_ORDERS } from "../../import/map/calendar.js";
import { parseMapRule, parseSetRule, type Rule } from "../../import/map/rules.js";
import { findZone, type Zone } from "../../import/map/zone.js";
import { ImportProblem } from "../../import/problem.js";
import type { ConnectionFlags } from "../connection.js";

export interface Flags extends ConnectionFlags, Omit<ImportOptions, "rules"> {
  map?: Rule[];
  set?: Rule[];
  wait: number;
  dryRun?: boolean;
  json?: boolean;
}

/** Windows' names for code pages, where the Encoding Standard has others. */
const CODE_PAGES: Record<string, string> = { cp932: "shift_jis", cp936: "gbk", cp949: "euc-kr", cp950: "big5" };

export function addImportFlags(command: Command): Command {
  return command
    .option("--dry-run", "show the mapping, the first events and every bad row, and send nothing")
    .option("--map <field=path>", "take a field from that column; `field=` leaves it empty", collect(parseMapRule))
    .option("--set <field=value>", "give a field that value in every event", collect(parseSetRule))
    .addOption(new Option("--date-order <order>", "how to read 01/02/2024").choices(DATE_ORDERS))
    .option("--timezone <zone>", "the zone of times that state none, such as Europe/Berlin (default: UTC)", parseZone)
    .option("--encoding <name>", "such as windows-1252 (default: UTF-8, or UTF-16 where it is plain)", parseEncoding)
    .option(
      "--delimiter <character>",
      "between a table's cells, or `tab` (default: found in the header)",
      parseDelimiter,
    )
    .option("--columns <names>", "the columns of a table that has no header, with commas between", parseColumns)
    .addOption(new Option("--escapes <kind>", "whether \\t in a cell is a tab").choices(["backslash", "none"]))
    .option("--wait <seconds>", "how long to wait for a collector that is busy or restarting", parseSeconds, 120)
    .option("--json", "print JSON");
}

function collect(parse: (text: string) => Rule): (text: string, earlier?: Rule[]) => Rule[] {
  return (text, earlier = []) => {
    try {
      return [...earlier, parse(text)];
    } catch (error) {
      throw error instanceof ImportProblem ? new InvalidArgumentError(error.message) : error;
    }
  };
}

function parseZone(name: string): Zone {
  const zone = findZone(name);
  if (!zone) throw new InvalidArgumentError("Name a zone such as America/New_York, or an offset such as +05:30.");
  return zone;
}

function parseEncoding(name: string): string {
  try {
    return new TextDecoder(CODE_PAGES[name.toLowerCase()] ?? name).encoding;
  } catch {
    throw new InvalidArgumentError("Name one such as windows-1252, windows-1251, shift_jis, gbk, euc-kr or utf-16le.");
  }
}

function parseDelimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (!/^[^"\\ \r\n]$/.test(text)) throw new InvalidArgumentError("Give one character, such as ';', or the word tab.");
  return text;
}

function parseColumns(text: string): string[] {
  return text.split(",").map((name) => name.trim());
}

function parseSeconds(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Give a whole number of seconds.");
  return Number(text);
}
