import { toSealLine } from "../../seal/archive.js";
import type { Sealer } from "../../seal/sealer.js";
import type { Commit, Page } from "../follow/pages.js";
import type { Sink, Step } from "../output.js";
import type { Archive } from "./archive.js";

/** Writes each commit to the file of the day on which it was received. */
export class FileSink implements Sink {
  private isTakenUp = false;

  constructor(
    private readonly archive: Archive,
    /** Given where the files hold every event, and so each commit's seal too. */
    private readonly sealer: Sealer | undefined,
  ) {}

  recall(): void {
    this.isTakenUp = false;
  }

  async *deliver({ commits }: Page): AsyncIterable<Step> {
    const isSealed = this.sealer !== undefined;
    // Another collector may since have written the commit that this one was cut off in, so no append would mend it.
    if (!this.isTakenUp) await this.archive.mendNewest(isSealed);
    this.isTakenUp = true;

    const byDay = new Map<string, string>();
    for (const commit of commits) {
      const day = commit.receivedAt.slice(0, 10);
      byDay.set(day, (byDay.get(day) ?? "") + this.toLines(commit));
    }
    for (const [day, text] of byDay) {
      if (text !== "") await this.archive.append(day, text, isSealed);
    }
    yield { delivered: commits.reduce((sum, { events }) => sum + events.length, 0) };
  }

  close(): Promise<void> {
    return this.archive.close();
  }

  private toLines({ events, seal }: Commit): string {
    const lines = this.sealer ? [...events, toSealLine(seal, events.length, this.sealer)] : events;
    return lines.map((line) => `${JSON.stringify(line)}\n`).join("");
  }
}
