import { open } from "node:fs/promises";
import { codeOf, messageOf } from "../../errors.js";
import { type ImportOptions, type Item, openEvents } from "../../import/events.js";
import { ImportProblem } from "../../import/problem.js";
import type { FileReport } from "./report.js";

export const STANDARD_INPUT = "-";

/** Where a file's events go: to the collector, or into a preview. */
export interface Destination {
  opened?(format: string): void;
  add(item: Extract<Item, { json: string }>): void | Promise<void>;
}

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file.",
  EACCES: "you may not read it.",
  EISDIR: "it is a directory. Name the files in it, as in logs/*.gz.",
};

/** Reads one file to its end. What is wrong with the file is reported, and what is wrong with the collector thrown. */
export async function readFile(
  path: string,
  options: ImportOptions,
  destination: Destination,
  report: FileReport,
): Promise<void> {
  const bytes = bytesOf(path, report);
  try {
    const { format, items } = await openEvents(bytes, options, (notice) => report.notify(notice));
    destination.opened?.(format);
    for await (const item of items) {
      report.counts.rows++;
      if ("problem" in item) report.badRow(item.place, item.problem);
      else await destination.add(item);
    }
  } catch (error) {
    if (!(error instanceof ImportProblem)) throw error;
    report.fail(error.message);
  } finally {
    // Closes a file that was left early. It is not awaited, because a pipe may be in the middle of a read.
    bytes.return(undefined).catch(() => {});
  }
}

async function* bytesOf(path: string, report: FileReport): AsyncGenerator<Buffer> {
  try {
    const file = path === STANDARD_INPUT ? undefined : await open(path);
    const size = (await file?.stat())?.size;
    let position = 0;
    for await (const chunk of file?.createReadStream() ?? process.stdin) {
      position += chunk.length;
      report.showProgress(size ? position / size : undefined);
      yield chunk;
    }
  } catch (error) {
    throw new ImportProblem(CAUSES[codeOf(error) ?? ""] ?? `it cannot be read (${messageOf(error)}).`);
  }
}
