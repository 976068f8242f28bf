import { readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDirectory, spawnNode } from "../support/collector.js";

const SCRIPT = join(import.meta.dirname, "application.js");

/** A line of this size never straddles two pages, so a kill cannot tear it. */
const LINE_BYTES = 64;

export interface ApplicationOptions {
  /** For `createAuditLogger`. */
  logger: object;
  /** Flushes twice a second, and so never waits long between attempts. */
  isImpatient?: boolean;
  /** Random bytes in each event. */
  padding?: number;
  env?: Record<string, string>;
}

interface Orders {
  upTo: number;
  finish?: boolean;
  dieAtAnswer?: boolean;
  dieAtRecord?: number;
}

/** One application through all its lives, with the books that it keeps. */
export class Application {
  lives = 0;
  private readonly books = scratchDirectory();
  private orders: Orders = { upTo: 0 };
  private process: ReturnType<typeof spawnNode>;

  constructor(private readonly options: ApplicationOptions) {
    for (const name of ["recorded", "errors"]) writeFileSync(join(this.books, name), "");
    this.start();
  }

  get count() {
    return statSync(join(this.books, "recorded")).size / LINE_BYTES;
  }

  get allowed() {
    return this.orders.upTo;
  }

  /** The ids that `record` returned, in order. */
  recorded() {
    return this.lines("recorded").map((line) => line.trimEnd());
  }

  /** What `onError` was told. */
  errors() {
    return this.lines("errors").map((line) => JSON.parse(line));
  }

  start() {
    const { env, ...options } = this.options;
    this.order({ dieAtAnswer: undefined, dieAtRecord: undefined });
    this.process = spawnNode([SCRIPT, JSON.stringify({ ...options, books: this.books, lineBytes: LINE_BYTES })], {
      env,
    });
    this.lives++;
  }

  order(changes: Partial<Orders>) {
    this.orders = { ...this.orders, ...changes };
    writeFileSync(join(this.books, "orders.new"), JSON.stringify(this.orders));
    renameSync(join(this.books, "orders.new"), join(this.books, "orders"));
  }

  allow(more: number) {
    this.order({ upTo: this.allowed + more });
  }

  /** Resolves once it has recorded so many events in all. */
  async reach(count = this.allowed) {
    while (this.count < count) {
      if (this.process.child.exitCode !== null) throw new Error(`An application ended: ${this.process.output.stderr}`);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
  }

  record(more: number) {
    this.allow(more);
    return this.reach();
  }

  kill() {
    this.process.child.kill("SIGKILL");
    return this.death();
  }

  death() {
    return this.end(null);
  }

  /** Has it record the rest, flush and exit. */
  finish() {
    this.order({ finish: true });
    return this.end(0);
  }

  private async end(expected: number | null) {
    const code = await this.process.exited;
    if (code !== expected) throw new Error(`An application ended with ${code}: ${this.process.output.stderr}`);
  }

  private lines(name: string) {
    return readFileSync(join(this.books, name), "utf8").split("\n").slice(0, -1);
  }
}
