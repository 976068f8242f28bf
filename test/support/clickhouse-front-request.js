// Reads a request as ClickHouse's HTTP interface does, with a server's default limits.
import { promisify } from "node:util";
import { gunzip } from "node:zlib";

/** `http_max_field_value_size` */
const MAX_FIELD_BYTES = 128 * 1024;

/** Fields that are neither a setting nor a parameter of the query. */
const PROTOCOL_FIELDS = new Set([
  "query",
  "query_id",
  "database",
  "default_format",
  "wait_end_of_query",
  "client_protocol_version",
  "user",
  "password",
]);

export function refusal(code, name, message) {
  return new Error(`Code: ${code}. DB::Exception: ${message}. (${name})`);
}

export async function readRequest(request) {
  const fields = Object.fromEntries(new URL(request.url, "http://front").searchParams);
  let body = Buffer.concat(await request.toArray());
  if (request.headers["content-encoding"] === "gzip") body = await promisify(gunzip)(body);
  const boundary = /^multipart\/form-data; boundary=(.+)/.exec(request.headers["content-type"] ?? "")?.[1];
  if (boundary) {
    Object.assign(fields, readForm(body.toString(), boundary));
    body = Buffer.alloc(0);
  }
  if (Object.values(fields).some((value) => Buffer.byteLength(value) > MAX_FIELD_BYTES)) {
    throw refusal(1000, "POCO_EXCEPTION", "HTML Form Exception: Field value too long");
  }
  if (fields.compress || fields.decompress) throw refusal(48, "NOT_IMPLEMENTED", "The front reads gzip only");

  return {
    ...readCredentials(request.headers, fields),
    statement: fields.query ?? body.toString(),
    data: fields.query === undefined ? Buffer.alloc(0) : body,
    queryId: fields.query_id,
    database: fields.database,
    format: fields.default_format ?? "TabSeparated",
    buffered: fields.wait_end_of_query === "1",
    assignments: Object.entries(fields).filter(([name]) => !PROTOCOL_FIELDS.has(name)),
  };
}

function readForm(text, boundary) {
  const parts = text.split(`--${boundary}`).slice(1, -1);
  return Object.fromEntries(parts.map((part) => /name="([^"]+)"\r\n\r\n(.*)\r\n$/s.exec(part).slice(1)));
}

function readCredentials(headers, fields) {
  const basic = Buffer.from(headers.authorization?.slice("Basic ".length) ?? "", "base64").toString();
  const [, user, password] = /^([^:]*):(.*)$/s.exec(basic) ?? [];
  return {
    user: user ?? headers["x-clickhouse-user"] ?? fields.user ?? "default",
    password: password ?? headers["x-clickhouse-key"] ?? fields.password ?? "",
  };
}
