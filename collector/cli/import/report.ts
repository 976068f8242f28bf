import { createRedactor } from "../../../sdk/src/redaction/index.js";
import { cutText } from "../../../sdk/src/values.js";
import type { Place } from "../../import/read/row.js";
import type { Answer } from "../../import/send.js";
import { Progress } from "../progress.js";
import { harmless } from "../terminal.js";

const MAX_MESSAGE_LENGTH = 1000;
/** On a terminal more than this would push the first ones out of sight. A pipe or a file gets them all. */
const MAX_BAD_ROWS_ON_TERMINAL = 50;
const CONFLICT_ADVICE = " If it is another event that shares the id and time, pass --map id= to have ids made.";

const redactor = createRedactor();

/** Counts what becomes of one file's rows, and says on standard error what the person should know. */
export class FileReport {
  readonly counts = { rows: 0, stored: 0, repeated: 0, bad: 0 };
  readonly notices = new Set<string>();
  /** Why the file was not read to its end. */
  error: string | undefined;
  private readonly progress = new Progress();

  constructor(readonly name: string) {}

  showProgress(fraction: number | undefined): void {
    this.progress.update(`${this.counts.rows.toLocaleString("en")} rows of ${this.name}`, fraction);
  }

  notify(notice: string): void {
    if (this.notices.has(notice)) return;
    this.notices.add(notice);
    this.say(`${this.name}: note`, notice);
  }

  badRow({ line, item }: Place, problem: string): void {
    this.counts.bad++;
    const limit = process.stderr.isTTY ? MAX_BAD_ROWS_ON_TERMINAL : Number.POSITIVE_INFINITY;
    if (this.counts.bad <= limit) this.say(`${this.name}: line ${line}${item ? `, item ${item}` : ""}`, problem);
    else this.notify("There are more bad rows. To list them all, add 2>problems.txt.");
  }

  answered({ stored, repeated, rejected }: Answer, places: Place[]): void {
    this.counts.stored += stored;
    this.counts.repeated += repeated;
    for (const { index, code, reason } of rejected) {
      this.badRow(places[index] as Place, code === "conflict" ? reason + CONFLICT_ADVICE : reason);
    }
  }

  fail(cause: string): void {
    this.error = cutText(redactor.text(cause), MAX_MESSAGE_LENGTH);
    this.say(this.name, cause);
  }

  end(): void {
    this.progress.clear();
  }

  /** A message may quote the file, which may hold secrets and terminal commands. */
  private say(subject: string, message: string): void {
    this.progress.clear();
    console.error(harmless(`${subject}: ${cutText(redactor.text(message), MAX_MESSAGE_LENGTH)}`));
  }
}
