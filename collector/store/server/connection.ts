import type { Readable } from "node:stream";
import type { ClickHouseClient, ClickHouseSettings, ExecResult } from "@clickhouse/client";
import { type CallOptions, type Connection, INSERT_SETTINGS, RESULT_SETTINGS, type Settings } from "../engine.js";
import type { Query } from "../sql.js";
import type { Endpoints } from "./endpoints.js";
import { translate } from "./faults.js";
import { readReply } from "./reply.js";
import { type Request, toBody, toRequest } from "./request.js";

/** Whatever the account's profile says, a result is current and whole, and a failure is never written into it. */
const SERVER_SETTINGS: Settings = {
  ...RESULT_SETTINGS,
  use_query_cache: 0,
  select_sequential_consistency: 1,
  skip_unavailable_shards: 0,
  http_write_exception_in_output_format: 0,
};

/** ClickHouse's HTTP interface, through its own client. */
export class ServerConnection implements Connection {
  constructor(
    private readonly endpoints: Endpoints,
    private readonly settings: Settings,
  ) {}

  async rows<Row>(query: Query, options?: CallOptions): Promise<Row[]> {
    const text = (await this.bytes(query, "JSONEachRow", options)).toString();
    return text === "" ? [] : JSON.parse(`[${text.trimEnd().replaceAll("\n", ",")}]`);
  }

  bytes(query: Query, format: string, options?: CallOptions): Promise<Buffer> {
    const settings = { ...options?.settings, default_format: format };
    return this.endpoints.call(true, (client) => this.whole(client, toRequest(query), settings));
  }

  async execute(query: Query, options?: CallOptions): Promise<void> {
    await this.endpoints.call(false, (client) => this.whole(client, toRequest(query), options?.settings));
  }

  async insert(table: string, columns: readonly string[], text: Buffer | string, options?: CallOptions): Promise<void> {
    const query = `INSERT INTO ${table} (${columns.join(", ")}) FORMAT TabSeparated`;
    const settings = { ...INSERT_SETTINGS, ...options?.settings };
    await this.endpoints.call(false, (client) => this.whole(client, { query, values: toBody(text) }, settings));
  }

  async *stream(query: Query, format: string, options?: CallOptions): AsyncIterable<Uint8Array> {
    const settings = { ...options?.settings, default_format: format };
    const reply = await this.endpoints.call(true, (client) => this.send(client, toRequest(query), settings));
    try {
      yield* readReply(reply);
    } catch (error) {
      throw translate(error);
    }
  }

  private async whole(client: ClickHouseClient, request: Request, settings?: Settings): Promise<Buffer> {
    const chunks: Buffer[] = [];
    const reply = await this.send(client, request, { ...settings, wait_end_of_query: 1 });
    for await (const chunk of readReply(reply)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  private send(client: ClickHouseClient, request: Request, settings: Settings): Promise<ExecResult<Readable>> {
    const all = { ...SERVER_SETTINGS, ...this.settings, ...settings };
    return client.exec({ ...request, clickhouse_settings: all as ClickHouseSettings });
  }
}
