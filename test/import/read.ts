import { type ImportOptions, openEvents } from "../../collector/import/events.js";
import { parseMapRule, parseSetRule } from "../../collector/import/map/rules.js";
import type { AuditEvent } from "../../sdk/src/event.js";

export type ReadOptions = Partial<ImportOptions> & { map?: string[]; set?: string[]; chunkSize?: number };

/** Reads a file's content as `otel-audit import` does, up to the point of sending. */
export async function read(
  content: string | Buffer,
  { map = [], set = [], chunkSize = 65_536, ...options }: ReadOptions = {},
) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let start = 0; start < bytes.length; start += chunkSize) yield bytes.subarray(start, start + chunkSize);
  }
  const result = {
    events: [] as AuditEvent[],
    lines: [] as number[],
    problems: [] as string[],
    notices: new Set<string>(),
  };
  const rules = [...map.map(parseMapRule), ...set.map(parseSetRule)];
  const { items } = await openEvents(chunks(), { ...options, rules }, (notice) => result.notices.add(notice));
  for await (const item of items) {
    if ("problem" in item) {
      result.problems.push(`${item.place.line}: ${item.problem}`);
    } else {
      result.events.push(JSON.parse(item.json));
      result.lines.push(item.place.line);
    }
  }
  return result;
}

export function jsonLines(rows: unknown[]): string {
  return rows.map((row) => `${JSON.stringify(row)}\n`).join("");
}
