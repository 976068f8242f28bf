import { harmless } from "./terminal.js";

const BAR_WIDTH = 24;
const REDRAW_MILLIS = 100;

/** One line of progress on standard error, where that is a terminal. */
export class Progress {
  private drawnAt = Number.NEGATIVE_INFINITY;

  /** `fraction` runs from 0 to 1. Leave it out where the end is not known. */
  update(text: string, fraction?: number): void {
    if (!process.stderr.isTTY || performance.now() - this.drawnAt < REDRAW_MILLIS) return;
    this.drawnAt = performance.now();
    const line = fraction === undefined ? text : `${bar(Math.min(Math.max(fraction || 0, 0), 1))} ${text}`;
    process.stderr.write(`\r${harmless(line).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  /** Call it before printing anything else, and at the end. */
  clear(): void {
    if (this.drawnAt !== Number.NEGATIVE_INFINITY) process.stderr.write("\r\x1b[K");
    this.drawnAt = Number.NEGATIVE_INFINITY;
  }
}

function bar(fraction: number): string {
  const filled = "█".repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
  return `${filled} ${String(Math.floor(fraction * 100)).padStart(3)}%`;
}
