import type { IncomingHttpHeaders } from "node:http";
import { SqlError } from "./errors.js";
import type { SqlCall } from "./runner.js";

/** What ClickHouse's clients put in the URL that is not a setting, or that changes nothing where answers come whole. */
const TRANSPORT = new Set([
  ...["query", "database", "default_format", "user", "password", "query_id", "quota_key", "log_comment", "readonly"],
  ...["session_id", "session_timeout", "session_check", "client_protocol_version", "enable_http_compression"],
  ...["wait_end_of_query", "buffer_size", "send_progress_in_http_headers", "http_headers_progress_interval_ms"],
  ...["cancel_http_readonly_queries_on_client_close", "http_write_exception_in_output_format", "compress"],
]);

export interface SqlRequest {
  search: URLSearchParams;
  headers: IncomingHttpHeaders;
  body?: string;
}

/** The statement as ClickHouse reads it: the `query` parameter, followed by the body. */
export function statementOf({ search, body }: SqlRequest): string {
  return [search.get("query"), body].filter(Boolean).join("\n");
}

/** The statement with the values of its parameters, which say whom the caller looked for. */
export function describeForAudit(request: SqlRequest): string {
  const parameters = [...request.search].filter(([name]) => name.startsWith("param_"));
  return [statementOf(request), ...parameters.map(([name, value]) => `-- ${name}=${value}`)].join("\n");
}

/** Reads a request of ClickHouse's HTTP interface. `database` is the only one that it may name. */
export function toCall(request: SqlRequest, database: string): SqlCall {
  const { search, headers } = request;
  const wanted = search.get("database") ?? headers["x-clickhouse-database"];
  // Clients say `default` where their user named none.
  if (wanted && wanted !== database && wanted !== "default") {
    throw new SqlError("UNKNOWN_DATABASE", `There is no database ${wanted} on /sql. Use ${database}.`);
  }
  if (search.get("compress") === "1") {
    throw new SqlError("BAD_ARGUMENTS", "/sql does not write compressed blocks (compress=1). Use gzip, or none.");
  }

  const parameters = new Map<string, string>();
  const settings = new Map<string, string>();
  for (const [name, value] of search) {
    if (/^param_\w+$/.test(name)) parameters.set(name.slice("param_".length), value);
    else if (!TRANSPORT.has(name)) settings.set(name, value);
  }
  return {
    text: statementOf(request),
    parameters: Object.fromEntries(parameters),
    settings: Object.fromEntries(settings),
    defaultFormat: String(headers["x-clickhouse-format"] ?? search.get("default_format") ?? "TabSeparated"),
  };
}

/** The token, wherever ClickHouse's clients put a password. The user's name is not read. */
export function passwordOf({ search, headers }: SqlRequest): string | undefined {
  const basic = /^Basic +(\S+)$/i.exec(headers.authorization ?? "")?.[1];
  const credentials = Buffer.from(basic ?? "", "base64").toString();
  const password = credentials.slice(credentials.indexOf(":") + 1);
  return headers["x-clickhouse-key"]?.toString() || password || search.get("password") || undefined;
}
