import type { ExportResult } from "@opentelemetry/core";
import { JsonLogsSerializer } from "@opentelemetry/otlp-transformer";
import type { LogRecordExporter, ReadableLogRecord } from "@opentelemetry/sdk-logs";
import { EXPORT_FAILED, resultOfResponse } from "./answer.js";

const TIMEOUT_MILLIS = 10_000;

/** OTLP/JSON over `fetch`, for runtimes that have no `node:http`. */
export class FetchExporter implements LogRecordExporter {
  readonly #url: URL;
  readonly #headers: Record<string, string>;

  constructor(url: URL, headers: Record<string, string>) {
    this.#url = url;
    this.#headers = { ...headers, "content-type": "application/json" };
  }

  export(logs: ReadableLogRecord[], callback: (result: ExportResult) => void): void {
    this.#post(logs).then(callback, (error) => callback({ code: EXPORT_FAILED, error }));
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}

  async #post(logs: ReadableLogRecord[]): Promise<ExportResult> {
    const response = await fetch(this.#url, {
      method: "POST",
      headers: this.#headers,
      body: JsonLogsSerializer.serializeRequest(logs),
      // A followed redirect can turn into a GET, whose 200 stores nothing.
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MILLIS),
    });
    return resultOfResponse(response.status, await response.text(), response.headers.get("retry-after"));
  }
}
