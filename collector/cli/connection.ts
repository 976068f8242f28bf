import { readFileSync } from "node:fs";
import { type Command, Option } from "commander";
import { ADMIN_TOKEN_FILE } from "../auth/admin-token.js";
import { isLoopback } from "../auth/loopback.js";
import { DataDirectory } from "../data-directory.js";
import { messageOf, UserError } from "../errors.js";

/** Where a running collector notes its address, for the CLI on the same machine. */
export const ADDRESS_FILE = "address.json";

const DEFAULT_URL = "http://127.0.0.1:4318";

export interface ConnectionFlags {
  url?: string;
  token?: string;
  data?: string;
}

export function addConnectionFlags(command: Command): Command {
  return command
    .addOption(
      new Option("--url <url>", `the collector (default: the one in --data, else ${DEFAULT_URL})`).env("AUDIT_URL"),
    )
    .addOption(new Option("--token <token>", "a token (default: the admin token in --data)").env("AUDIT_TOKEN"))
    .option("--data <dir>", "the collector's data directory (default: $AUDIT_DATA_DIR, else ./data)");
}

export function dataDirectoryOf(flags: ConnectionFlags): DataDirectory {
  return new DataDirectory(flags.data ?? (process.env.AUDIT_DATA_DIR || "data"));
}

/** The collector's address, and the token to show it. The local admin token is never sent to another machine. */
function findCollector(flags: ConnectionFlags): { url: string; token: string | undefined } {
  const directory = dataDirectoryOf(flags);
  const localUrl = (): string | undefined => JSON.parse(directory.read(ADDRESS_FILE) ?? "{}").url;
  const url = flags.url || localUrl() || DEFAULT_URL;
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw new UserError(`${JSON.stringify(url)} is not a collector's address. Write it like ${DEFAULT_URL}.`);
  }
  if (flags.token) return { url, token: flags.token.trim() };
  if (!isLoopback(new URL(url).hostname) && url !== localUrl()) return { url, token: undefined };
  return { url, token: process.env.AUDIT_ADMIN_TOKEN || directory.read(ADMIN_TOKEN_FILE)?.trim() };
}

/** The collector refused a call. */
export class ApiError extends UserError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

export interface ApiRequest {
  method?: string;
  query?: Record<string, string | number | boolean | undefined>;
  /** Text is sent as it is, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
}

/** Calls to the running collector. */
export class Api {
  readonly url: string;
  private readonly token: string | undefined;
  private dispatcher: Promise<RequestInit["dispatcher"]> | undefined;

  constructor(flags: ConnectionFlags) {
    ({ url: this.url, token: this.token } = findCollector(flags));
  }

  /** Gives the answer whatever its status. */
  async send(path: string, { method, query = {}, body, headers }: ApiRequest = {}): Promise<Response> {
    const url = new URL(this.url.replace(/\/+$/, "") + path);
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    this.dispatcher ??= createDispatcher();
    const dispatcher = await this.dispatcher;
    try {
      return await fetch(url, {
        dispatcher,
        method: method ?? (body === undefined ? "GET" : "POST"),
        body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
        headers: {
          "user-agent": "otel-audit-cli",
          ...(body !== undefined && { "content-type": "application/json" }),
          ...(this.token && { authorization: `Bearer ${this.token}` }),
          ...headers,
        },
      });
    } catch (error) {
      const cause =
        error instanceof Error && error.cause ? messageOf(error.cause) : "the token or address is malformed";
      throw new ApiError(
        `No collector answers at ${url.origin} (${cause}). Start it with \`otel-audit start\`, or set AUDIT_URL.`,
        0,
      );
    }
  }

  /** Gives a 2xx answer, and throws `ApiError` on any other. */
  async request(path: string, request?: ApiRequest): Promise<Response> {
    const response = await this.send(path, request);
    if (response.ok) return response;
    throw await toApiError(response);
  }

  async json<Answer>(path: string, request?: ApiRequest): Promise<Answer> {
    return (await (await this.request(path, request)).json()) as Answer;
  }
}

/** Shows a client certificate where one is set, and waits as long as an export or a verification takes. */
async function createDispatcher(): Promise<RequestInit["dispatcher"]> {
  const { Agent } = await import("undici");
  const [cert, key] = ["AUDIT_CLIENT_CERT", "AUDIT_CLIENT_KEY"].map((name) => {
    const file = process.env[name];
    try {
      return file ? readFileSync(file) : undefined;
    } catch (error) {
      throw new UserError(`Cannot read the file that ${name} names: ${messageOf(error)}`);
    }
  });
  return new Agent({
    connect: { cert, key },
    headersTimeout: 0,
    bodyTimeout: 0,
  }) as unknown as RequestInit["dispatcher"];
}

export async function toApiError(response: Response): Promise<ApiError> {
  const text = await response.text();
  const isProblem = response.headers.get("content-type")?.startsWith("application/problem+json");
  const detail = isProblem ? JSON.parse(text).detail : text.trim().slice(0, 2000) || `HTTP ${response.status}`;
  const hint = response.status === 401 ? " Set AUDIT_TOKEN, or name the collector's directory with --data." : "";
  return new ApiError(detail + hint, response.status);
}
