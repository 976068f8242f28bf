import { EMPTY_CONTENT, type Row } from "../../store/row.js";

export const FORMAT_NAMES = ["csv", "jsonl", "json", "parquet"] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

/** The columns of the view `events`, in its order. CSV and Parquet hold them. */
export const VIEW_COLUMNS = [
  ...new Set([
    ...["id", "time", "received_at"],
    ...Object.keys(EMPTY_CONTENT),
    ...["token_id", "expires_at", "chain", "sequence", "position", "erased"],
  ]),
] as (keyof Row)[];

export const TIME_COLUMNS: readonly string[] = ["time", "received_at", "expires_at"];

/** Writes one file, a batch of rows at a time. */
export interface Encoder {
  /** About how much of the rows' JSON makes a batch. Encoding one holds up everything else in the process. */
  batchBytes: number;
  start(): string | Uint8Array;
  batch(rows: Row[]): string | Uint8Array;
  end(): string | Uint8Array;
}
