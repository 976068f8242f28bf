import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { goBuild } from "./go-build.js";

export interface GoConnection {
  /** With its path: `${collector.url}/sql`. */
  url: string;
  username?: string;
  password?: string;
  database?: string;
  settings?: Record<string, string | number>;
}

/** `parameters` are for `{name:Type}`, and `arguments` for `?`. */
export type GoStatement = string | { sql: string; parameters?: Record<string, unknown>; arguments?: unknown[] };

export interface GoResult {
  columns: { name: string; type: string }[];
  /** Times are RFC 3339. */
  rows: unknown[][];
  error?: string;
}

let program: Promise<string> | undefined;

/** Runs statements through clickhouse-go, connected as Grafana's plugin is. Rejects only if it cannot connect. */
export async function queryWithGo(connection: GoConnection, statements: GoStatement[]): Promise<GoResult[]> {
  program ??= goBuild("test/interop/go-sql");
  const running = promisify(execFile)(await program, { maxBuffer: 2 ** 28 });
  const job = { ...connection, statements: statements.map((sql) => (typeof sql === "string" ? { sql } : sql)) };
  running.child.stdin?.end(JSON.stringify({ username: "default", database: "audit", ...job }));
  return JSON.parse((await running).stdout);
}
