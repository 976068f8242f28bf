import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import type { ClickHouseClient } from "@clickhouse/client";
import type { Query } from "../sql.js";
import { type Cell, encodeCell } from "../tab-separated.js";

export type Request = Parameters<ClickHouseClient["exec"]>[0];

/** Proxies commonly refuse a request line of more than 8 KiB. */
const MAX_ADDRESS_BYTES = 4096;

/** A server refuses a parameter past `http_max_field_value_size`: 128 KiB, unless its profile says otherwise. */
const MAX_FIELD_BYTES = 120 * 1024;

/** A statement as the client sends it. Parameters go in the address while they are short, and else in a form. */
export function toRequest(query: Query): Request {
  const { text, params } = splitLongArrays(query);
  const fields = Object.entries(params).map(
    ([name, value]) => [`param_${name}`, encodeCell(value)] as [string, string],
  );
  if (new URLSearchParams(fields).toString().length <= MAX_ADDRESS_BYTES) return { query: text, query_params: params };

  const boundary = randomUUID();
  const parts = [["query", text], ...fields].map(
    ([name, value]) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
  );
  // The client's own form comes with a reader of lines only, and results here may be binary.
  return {
    query: "",
    values: toBody(`${parts.join("")}--${boundary}--\r\n`),
    http_headers: { "Content-Type": `multipart/form-data; boundary=${boundary}` },
  };
}

export function toBody(content: Buffer | string): Readable {
  return Readable.from([content], { objectMode: false });
}

/** Binds an array that is too long for one field, such as the ids of a commit, as several that the server joins. */
function splitLongArrays(query: Query): Query {
  const params: Record<string, Cell> = { ...query.params };
  let { text } = query;
  for (const [name, value] of Object.entries(params)) {
    const pieces = typeof value === "object" ? cutToFields(value) : [];
    if (pieces.length < 2) continue;
    delete params[name];
    for (const [index, piece] of pieces.entries()) params[`${name}_${index}`] = piece;
    text = text.replaceAll(
      new RegExp(`\\{${name}:([^}]+)\\}`, "g"),
      (_placeholder, type) => `arrayConcat(${pieces.map((_piece, index) => `{${name}_${index}:${type}}`).join(", ")})`,
    );
  }
  return { text, params };
}

function cutToFields<Item extends string | number>(items: readonly Item[]): Item[][] {
  const pieces: Item[][] = [];
  let room = 0;
  for (const item of items) {
    const bytes = Buffer.byteLength(encodeCell(item)) + "'',".length;
    if (bytes > room) {
      pieces.push([]);
      room = MAX_FIELD_BYTES;
    }
    pieces.at(-1)?.push(item);
    room -= bytes;
  }
  return pieces;
}
