import type { JsonObject } from "../../sdk/src/event.js";
import { expand, type MapOptions, type Mapped, Mapper } from "./map/mapper.js";
import { isOwnHeader, isSealLine } from "./map/own-export.js";
import { findPath } from "./map/paths.js";
import { hasAction, type Rule, scoreHeader } from "./map/rules.js";
import { ImportProblem, type Notify } from "./problem.js";
import { openRows, type ReadOptions } from "./read/open.js";
import type { Place, Row } from "./read/row.js";

export type ImportOptions = MapOptions & Pick<ReadOptions, "encoding" | "delimiter" | "columns" | "escapes">;

/** A row as an event with its JSON, or the reason why it cannot be one. */
export type Item = ({ place: Place; json: string } & Mapped) | { place: Place; problem: string };

/** How many rows are searched for the paths of `--map` before any is let through. */
const PROBED_ROWS = 1000;

/** Reads a file's bytes as events, as they are asked for. */
export async function openEvents(
  source: AsyncIterable<Buffer>,
  options: ImportOptions,
  notify: Notify,
): Promise<{ format: string; items: AsyncIterable<Item> }> {
  const { rules } = options;
  const readOptions: ReadOptions = {
    ...options,
    scoreHeader: (names) => scoreHeader(names, rules),
    isVerbatim: isOwnHeader,
    isEvent: (values) => hasAction(values, rules),
  };
  const { format, rows } = await openRows(source, readOptions, notify);
  return { format, items: toItems(oncePathsAreSeen(rows, rules), new Mapper(options, notify)) };
}

async function* toItems(rows: AsyncIterable<Row>, mapper: Mapper): AsyncGenerator<Item> {
  for await (const row of rows) {
    if ("problem" in row) yield row;
    else if (!isSealLine(row.values)) yield toItem(row.place, row.values, mapper);
  }
}

function toItem(place: Place, values: JsonObject, mapper: Mapper): Item {
  try {
    const mapped = mapper.map(values);
    return { place, json: JSON.stringify(mapped.event), ...mapped };
  } catch (error) {
    if (error instanceof ImportProblem) return { place, problem: error.message };
    if (error instanceof RangeError) return { place, problem: "it is nested too deeply." };
    throw error;
  }
}

/** A mistyped path would store every event without that field, and stored events cannot be changed. */
async function* oncePathsAreSeen(rows: AsyncIterable<Row>, rules: Rule[]): AsyncGenerator<Row> {
  let unseen = rules.flatMap(({ path, optional }) => (path === undefined || optional ? [] : [path]));
  const held: Row[] = [];
  for await (const row of rows) {
    held.push(row);
    if ("values" in row) unseen = unseen.filter((path) => !findPath(expand(row.values), path));
    if (unseen.length === 0) yield* held.splice(0);
    else if (held.length === PROBED_ROWS) break;
  }
  const first = held.find((row) => "values" in row);
  if (!first && held.length < PROBED_ROWS) return yield* held;
  const names = first ? ` The first has: ${Object.keys(first.values).join(", ")}.` : "";
  throw new ImportProblem(
    `none of its first rows has "${unseen[0]}", which --map names.${names} If only later rows have it, write "${unseen[0]}?".`,
  );
}
