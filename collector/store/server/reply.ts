import type { Readable } from "node:stream";
import type { ExecResult } from "@clickhouse/client";

/**
 * A reply's body. A server that fails after it has sent its status writes the error into the body, behind a tag that
 * it announced in a header, and breaks the connection. A proxy may hide the break, so the tag is looked for too.
 */
export async function* readReply({ stream, response_headers }: ExecResult<Readable>): AsyncIterable<Buffer> {
  const tag = response_headers["x-clickhouse-exception-tag"];
  if (!tag) return yield* stream;

  const marker = Buffer.from(`\r\n__exception__\r\n${tag}\r\n`);
  let held: Buffer = Buffer.alloc(0);
  let failed = false;
  try {
    for await (const chunk of stream) {
      held = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
      failed ||= held.includes(marker);
      if (failed) continue;
      const clear = held.length - markerStartLength(held, marker);
      if (clear > 0) yield held.subarray(0, clear);
      held = held.subarray(clear);
    }
  } catch (error) {
    if (!failed) throw error;
  }
  if (failed) throw new Error(String(held.subarray(held.indexOf(marker) + marker.length)).split(/\n\d+ \w+\r\n/)[0]);
  if (held.length > 0) yield held;
}

/** How many bytes at the end could be the beginning of the marker. */
function markerStartLength(bytes: Buffer, marker: Buffer): number {
  let length = Math.min(bytes.length, marker.length - 1);
  while (length > 0 && !bytes.subarray(-length).equals(marker.subarray(0, length))) length--;
  return length;
}
