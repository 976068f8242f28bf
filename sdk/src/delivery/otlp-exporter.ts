import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import type { ExportResult } from "@opentelemetry/core";
import { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-http";
import type { LogRecordExporter, ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { EXPORT_FAILED, resultOfResponse } from "./answer.js";
import { baseUrl, logsUrl } from "./endpoint.js";

export interface ConnectionOptions {
  /** The collector. Default: `AUDIT_URL`, else `OTEL_EXPORTER_OTLP_(LOGS_)ENDPOINT`, else http://localhost:4318. */
  url?: string;
  /** A token with the ingest role, or a function that is asked before each request. Default: `AUDIT_TOKEN`. */
  token?: string | (() => string | Promise<string>);
  /** Added to those of `OTEL_EXPORTER_OTLP_HEADERS`. */
  headers?: Record<string, string>;
  /** Default: the files named by `OTEL_EXPORTER_OTLP_CERTIFICATE`, `…_CLIENT_CERTIFICATE` and `…_CLIENT_KEY`. */
  tls?: Pick<https.AgentOptions, "ca" | "cert" | "key">;
}

/** Node's agents have this method, and its typings leave it out. */
interface RequestQueue {
  addRequest(request: http.ClientRequest, ...rest: unknown[]): void;
}

const CONNECT_TIMEOUT_MILLIS = 3000;
const MAX_BODY_LENGTH = 64 * 1024;

/**
 * The stock OTLP/HTTP exporter, for one batch at a time. Alone it hides partial success and `Retry-After`, and
 * retries on timers that keep the process alive. So its HTTP agent watches each request, and takes those jobs over.
 */
export class CollectorExporter implements LogRecordExporter {
  readonly url: URL;
  /** What identifies the sender, where that is fixed. */
  readonly credential: string | undefined;
  readonly #agent: http.Agent;
  readonly #exporter: OTLPLogExporter;
  #response: { status: number; body: string; retryAfter: string | undefined; isWhole: boolean } | undefined;

  constructor(options: ConnectionOptions) {
    const { token = process.env.AUDIT_TOKEN || undefined, headers } = options;
    this.url = resolveUrl(options.url);
    this.credential = typeof token === "function" ? undefined : (token ?? headers?.authorization ?? setting("HEADERS"));
    this.#agent = this.#createAgent(options.tls);
    this.#exporter = new OTLPLogExporter({
      url: this.url.href,
      httpAgentOptions: () => this.#agent,
      headers: async () => {
        const current = typeof token === "function" ? await token() : token;
        return current ? { ...headers, Authorization: `Bearer ${current.trim()}` } : { ...headers };
      },
    });
  }

  export(logs: ReadableLogRecord[], callback: (result: ExportResult) => void): void {
    this.#response = undefined;
    this.#exporter.export(logs, (result) => {
      const response = this.#response;
      if (!response) callback(result);
      // The part that is missing could have said that records were rejected.
      else if (!response.isWhole) callback({ code: EXPORT_FAILED, error: new Error("the answer broke off") });
      else callback(resultOfResponse(response.status, response.body, response.retryAfter));
    });
  }

  forceFlush(): Promise<void> {
    return this.#exporter.forceFlush();
  }

  shutdown(): Promise<void> {
    this.#agent.destroy();
    return this.#exporter.shutdown();
  }

  #createAgent(tls: ConnectionOptions["tls"]): http.Agent {
    const agent =
      this.url.protocol === "https:"
        ? new https.Agent({ keepAlive: true, ...tlsFromEnvironment(), ...tls })
        : new http.Agent({ keepAlive: true });
    const queue = agent as unknown as RequestQueue;
    const addRequest = queue.addRequest.bind(agent);
    queue.addRequest = (request, ...rest) => {
      this.#watch(request);
      addRequest(request, ...rest);
    };
    return agent;
  }

  #watch(request: http.ClientRequest): void {
    request.once("socket", (socket) => {
      socket.unref();
      if (!socket.connecting) return;
      // The stock time-out starts only once connected.
      const timer = setTimeout(() => request.destroy(new Error("no connection within 3 s")), CONNECT_TIMEOUT_MILLIS);
      timer.unref();
      socket.once("connect", () => clearTimeout(timer)).once("close", () => clearTimeout(timer));
    });
    // The stock exporter retries on certain error codes and statuses. It is shown neither.
    request.prependListener("error", (error: NodeJS.ErrnoException) => {
      error.message ||= error.code ?? "";
      error.code = undefined;
    });
    request.prependListener("response", (incoming) => {
      const status = incoming.statusCode ?? 0;
      const response = { status, body: "", retryAfter: incoming.headers["retry-after"], isWhole: false };
      this.#response = response;
      if (status >= 300) incoming.statusCode = 500;
      incoming.on("data", (chunk) => {
        if (response.body.length < MAX_BODY_LENGTH) response.body += chunk;
      });
      incoming.on("end", () => {
        response.isWhole = true;
      });
    });
  }
}

function resolveUrl(given: string | undefined): URL {
  const { AUDIT_URL, OTEL_EXPORTER_OTLP_LOGS_ENDPOINT, OTEL_EXPORTER_OTLP_ENDPOINT } = process.env;
  const url = given || AUDIT_URL;
  if (url || !OTEL_EXPORTER_OTLP_LOGS_ENDPOINT)
    return logsUrl(url || OTEL_EXPORTER_OTLP_ENDPOINT || "http://localhost:4318");
  // OTLP has the signal's own endpoint used as it stands. The call only checks it.
  baseUrl(OTEL_EXPORTER_OTLP_LOGS_ENDPOINT);
  return new URL(OTEL_EXPORTER_OTLP_LOGS_ENDPOINT);
}

function setting(name: string): string | undefined {
  return process.env[`OTEL_EXPORTER_OTLP_LOGS_${name}`] || process.env[`OTEL_EXPORTER_OTLP_${name}`] || undefined;
}

function tlsFromEnvironment(): ConnectionOptions["tls"] {
  const [ca, cert, key] = ["CERTIFICATE", "CLIENT_CERTIFICATE", "CLIENT_KEY"].map((name) => {
    const path = setting(name);
    return path && readFileSync(path);
  });
  return { ca, cert, key };
}
