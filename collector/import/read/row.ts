import type { JsonObject } from "../../../sdk/src/event.js";

/** Where a row starts. `item` counts the members of a JSON array, which may all share one line. */
export interface Place {
  line: number;
  item?: number;
}

/** A row of a file, or the reason why it cannot be read. */
export type Row = { place: Place; values: JsonObject } | { place: Place; problem: string };

export interface RowSource {
  /** How the file is read, for people. */
  format: string;
  rows: AsyncIterable<Row>;
}

/** The longest row, in characters. It bounds what a reader holds in memory. */
export const MAX_ROW_LENGTH = 16 * 1024 * 1024;
