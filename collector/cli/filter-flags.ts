import { type Command, InvalidArgumentError, Option } from "commander";
import { FILTER_NAMES, type Filter, filterSchema } from "../query/filter.js";

export type FilterFlags = { [Name in keyof Filter]?: string };

/** Adds a flag for each of the API's filters: `targetType` is `--target-type`. */
export function addFilterFlags(command: Command): Command {
  for (const name of FILTER_NAMES) {
    const flag = name === "q" ? "-q, --q" : `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
    const option = new Option(`${flag} <value>`, filterSchema.shape[name].unwrap().description);
    command.addOption(option.argParser(onlyOnce).helpGroup("Filters:"));
  }
  return command;
}

/** The filters among a command's flags, as query parameters. */
export function filterParameters(flags: FilterFlags): FilterFlags {
  return Object.fromEntries(FILTER_NAMES.map((name) => [name, flags[name]]));
}

function onlyOnce(value: string, previous: string | undefined): string {
  if (previous === undefined) return value;
  throw new InvalidArgumentError("Give each filter once; --filter takes several values with OR.");
}
