import { randomUUID } from "node:crypto";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { Services } from "../../services.js";
import { SqlError, type SqlErrorType } from "../../sql/errors.js";
import { findFormat } from "../../sql/formats.js";
import { answerHandshake, HANDSHAKE } from "../../sql/handshake.js";
import { describeForAudit, passwordOf, type SqlRequest, statementOf, toCall } from "../../sql/request.js";
import { type SqlResult, SqlRunner } from "../../sql/runner.js";
import { QueryError } from "../../store/engine.js";
import { callerOf } from "../access.js";
import type { App } from "../app.js";
import { beginErrorReply, Problem } from "../problem.js";

/** ClickHouse's own default for `max_query_size`. */
const MAX_STATEMENT_BYTES = 256 * 1024;
const TIMEOUT_EXCEEDED = 159;

const TYPES_BY_STATUS: Record<number, SqlErrorType> = { 401: "AUTHENTICATION_FAILED", 403: "ACCESS_DENIED" };

const SCHEMA = {
  summary: "Run one reading statement, as over ClickHouse's HTTP interface",
  description: "The statement is the body, or the parameter `query`. The token may also be sent as the password.",
};

/** ClickHouse's HTTP interface, read-only. */
export function sqlRoutes(app: App, { config, engine, readAudit, stopping }: Services): void {
  if (!config.extensions.sql.enabled) return;
  const runner = new SqlRunner(engine, config.extensions.sql);

  async function answer(request: FastifyRequest, reply: FastifyReply): Promise<Buffer | string> {
    const sqlRequest = toSqlRequest(request);
    const query = statementOf(sqlRequest);
    if (query === "" && request.method === "GET") return "Ok.\n";
    if (query === HANDSHAKE && sqlRequest.search.has("client_protocol_version")) {
      return toBody({ bytes: await answerHandshake(engine), format: findFormat("Native") }, sqlRequest, reply);
    }

    const isAbandoned = (): boolean => stopping.aborted || request.socket.destroyed;
    let failed = true;
    try {
      const result = await runner.run(toCall(sqlRequest, engine.database), isAbandoned);
      failed = false;
      return await toBody(result, sqlRequest, reply);
    } finally {
      readAudit.note({ action: "audit.sql", caller: callerOf(request), query: describeForAudit(sqlRequest), failed });
    }
  }

  app.setErrorHandler(sendException);
  readBodiesAsText(app);
  const access = { access: "read", allTenants: true, readToken } as const;
  // Clients that are given a base address add a slash to it.
  for (const url of ["/sql", "/sql/"]) {
    const schema = { ...SCHEMA, hide: url !== "/sql" };
    app.get(url, { config: access, schema, exposeHeadRoute: false }, answer);
    app.post(url, { config: access, schema, bodyLimit: MAX_STATEMENT_BYTES }, answer);
  }
  app.get("/sql/ping", { config: { access: "public" }, schema: { hide: true } }, async () => "Ok.\n");
}

function readToken(request: FastifyRequest): string | undefined {
  return passwordOf(toSqlRequest(request));
}

function toSqlRequest({ url, headers, body }: FastifyRequest): SqlRequest {
  return { search: new URLSearchParams(/\?.*/s.exec(url)?.[0]), headers, body: body as string | undefined };
}

function readBodiesAsText(app: App): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "string" }, async (_request: FastifyRequest, body: string) => body);
  app.addHook("preParsing", async ({ headers }) => {
    if (!headers["content-encoding"] && !headers["content-type"]?.startsWith("multipart/")) return;
    throw new Problem(415, "Send the statement as plain text: not compressed, and not as a form with external tables.");
  });
}

async function toBody({ bytes, format }: SqlResult, request: SqlRequest, reply: FastifyReply): Promise<Buffer> {
  const { search, headers } = request;
  reply.type(format.contentType).headers({
    "x-clickhouse-format": format.name,
    "x-clickhouse-query-id": /^[\w.:-]+$/.exec(search.get("query_id") ?? "")?.[0] ?? randomUUID(),
    "x-clickhouse-timezone": "UTC",
  });
  const body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (search.get("enable_http_compression") !== "1" || !headers["accept-encoding"]?.includes("gzip")) return body;
  reply.header("content-encoding", "gzip");
  return promisify(gzip)(body, { level: 1 });
}

/** Every failure goes out as ClickHouse's own do, since that is what its clients can read. */
function sendException(error: unknown, _request: FastifyRequest, reply: FastifyReply): void {
  let exception: SqlError | QueryError;
  if (error instanceof QueryError) {
    exception = error;
    reply.status(error.code === TIMEOUT_EXCEEDED ? 408 : 400);
  } else if (error instanceof SqlError) {
    exception = error;
    reply.status(error.statusCode);
    if (error.statusCode === 503) reply.header("retry-after", "1");
  } else {
    const { statusCode, message } = beginErrorReply(error, reply);
    const type = TYPES_BY_STATUS[statusCode] ?? (statusCode < 500 ? "BAD_ARGUMENTS" : "UNKNOWN_EXCEPTION");
    const hint = statusCode === 413 ? `. A statement may have ${MAX_STATEMENT_BYTES} bytes.` : "";
    exception = new SqlError(type, message + hint);
  }
  // The embedded engine wraps an exception in a second one with the same code.
  const text = exception.message
    .replace(/^(Code: \d+\. DB::Exception: )+/, "$1")
    .replace(/ \(version [\d.]+\)\..*$/s, "");
  reply.type("text/plain; charset=UTF-8").header("x-clickhouse-exception-code", exception.code).send(`${text}\n`);
}
