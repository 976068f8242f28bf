import { randomUUID } from "node:crypto";
import pLimit, { type LimitFunction } from "p-limit";
import type { SqlConfig } from "../config/sql.js";
import type { Engine, Settings } from "../store/engine.js";
import { bind, type Query, sql } from "../store/sql.js";
import { SqlError } from "./errors.js";
import { type Format, findFormat } from "./formats.js";
import { Functions } from "./functions.js";
import { settingsFor } from "./settings.js";
import { checkStatement } from "./statement.js";

export interface SqlCall {
  text: string;
  /** By name, escaped as in TabSeparated. */
  parameters: Record<string, string>;
  settings: Record<string, string>;
  /** For a statement without a FORMAT clause. */
  defaultFormat: string;
}

export interface SqlResult {
  bytes: Uint8Array;
  format: Format;
}

const WATCH_MILLIS = 50;

/** Runs callers' statements, a few at a time, each checked first and within the limits. */
export class SqlRunner {
  private readonly turn: LimitFunction;
  private functions: Functions | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly config: SqlConfig,
  ) {
    this.turn = pLimit(config.max_concurrent_queries);
  }

  /** Once `isAbandoned` says so, the statement is stopped, whether it waits or runs. */
  async run(call: SqlCall, isAbandoned: () => boolean): Promise<SqlResult> {
    if (this.turn.pendingCount >= this.config.max_waiting_queries) {
      throw new SqlError("TOO_MANY_SIMULTANEOUS_QUERIES", "Too many statements are waiting. Ask again in a moment.");
    }
    return this.turn(async () => {
      if (isAbandoned()) throw cancelled();
      this.functions ??= await Functions.load(this.engine);
      const checked = await checkStatement(call.text, call.parameters, this.engine, this.functions);
      const format = findFormat(checked.format ?? call.defaultFormat);
      const settings = { ...settingsFor({ ...call.settings, ...checked.wishes }, this.config), ...checked.settings };
      return { bytes: await this.execute(checked.query, format, settings, isAbandoned), format };
    });
  }

  private async execute(
    query: Query,
    format: Format,
    settings: Settings,
    isAbandoned: () => boolean,
  ): Promise<Uint8Array> {
    const mark = `otel-audit sql ${randomUUID()}`;
    const ceiling = process.memoryUsage.rss() + this.allowedGrowth();
    let reason: SqlError | undefined;
    let isKilling = false;
    const watch = setInterval(async () => {
      if (isAbandoned()) reason ??= cancelled();
      if (process.memoryUsage.rss() > ceiling) reason ??= tooLarge(this.config.max_result_size);
      if (!reason || isKilling) return;
      // Asked again on each round, because the statement may not have begun yet.
      isKilling = true;
      await this.kill(mark);
      isKilling = false;
    }, WATCH_MILLIS);
    try {
      return await this.read(query, format, { ...settings, log_comment: mark });
    } catch (error) {
      throw reason ?? error;
    } finally {
      clearInterval(watch);
    }
  }

  /** A server's answer is dropped as soon as it is too large. */
  private async read(query: Query, format: Format, settings: Settings): Promise<Uint8Array> {
    // The embedded engine plans a stream on the main thread, where it would hold up ingest.
    const source = this.engine.shared
      ? this.engine.stream(query, format.name, { settings })
      : [await this.engine.bytes(query, format.name, { settings })];
    const limit = Number(settings.max_result_bytes);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of source) {
      size += chunk.length;
      if (size > limit) throw tooLarge(limit);
      chunks.push(chunk);
    }
    return chunks.length === 1 ? (chunks[0] as Uint8Array) : Buffer.concat(chunks);
  }

  /**
   * ClickHouse counts a result before it is written out, when a repeated value or a column's name takes no room for each
   * row. So the process's own size is watched too: this is the most that honest statements can add to it.
   */
  private allowedGrowth(): number {
    const { max_concurrent_queries, max_memory_usage, max_result_size } = this.config;
    return max_concurrent_queries * (max_memory_usage + 2 * max_result_size);
  }

  private async kill(mark: string): Promise<void> {
    const statement = sql`KILL QUERY WHERE Settings['log_comment'] = ${bind(mark)} ASYNC`;
    // If this fails, the time limit still ends the statement.
    await this.engine.writer.execute(statement).catch(() => {});
  }
}

function cancelled(): SqlError {
  return new SqlError(
    "QUERY_WAS_CANCELLED",
    "The statement was stopped: its caller left, or the collector is stopping.",
  );
}

function tooLarge(limit: number): SqlError {
  return new SqlError(
    "TOO_MANY_ROWS_OR_BYTES",
    `The result is larger than ${limit} bytes. Select less, or use /api/v1/export.`,
  );
}
