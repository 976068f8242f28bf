import type { Readable } from "node:stream";
import type { ClickHouseClient, ClickHouseSettings, ExecResult } from "@clickhouse/client";
import {
  type CallOptions,
  type Connection,
  type GuardedInsert,
  INSERT_SETTINGS,
  QueryError,
  type Settings,
} from "../engine.js";
import { type Query, raw } from "../sql.js";
import { encodeCell } from "../tab-separated.js";
import type { Endpoints } from "./endpoints.js";
import { translate } from "./faults.js";
import { readReply } from "./reply.js";
import { type Request, toBody, toRequest } from "./request.js";
import { GUARDED_INSERT_SETTINGS } from "./settings.js";

/** FUNCTION_THROW_IF_VALUE_IS_NON_ZERO */
const THROWN_BY_GUARD = 395;

/** ClickHouse's HTTP interface, through its own client. */
export class ServerConnection implements Connection {
  private readonly columnTypes = new Map<string, Map<string, string>>();

  constructor(
    private readonly endpoints: Endpoints,
    private readonly settings: Settings,
    /** How long past its own `max_execution_time` a query may go unanswered. Default: as long as any call. */
    private readonly graceMillis?: number,
  ) {}

  async rows<Row>(query: Query, options?: CallOptions): Promise<Row[]> {
    const text = (await this.bytes(query, "JSONEachRow", options)).toString();
    return text === "" ? [] : JSON.parse(`[${text.trimEnd().replaceAll("\n", ",")}]`);
  }

  bytes(query: Query, format: string, options?: CallOptions): Promise<Buffer> {
    const settings = { ...options?.settings, default_format: format };
    return this.endpoints.call(true, (client) => this.whole(client, toRequest(query), { ...options, settings }));
  }

  async execute(query: Query, options?: CallOptions): Promise<void> {
    await this.endpoints.call(false, (client) => this.whole(client, toRequest(query), options));
  }

  async insert(table: string, columns: readonly string[], text: Buffer | string, options?: CallOptions): Promise<void> {
    await this.upload(raw(`INSERT INTO ${table} (${columns.join(", ")})`), text, options);
  }

  readonly insertUnless: GuardedInsert = async (conflict, table, columns, text, options) => {
    const statement = `INSERT INTO ${table} (${columns.join(", ")})
      SELECT * FROM input('${encodeCell(await this.structureOf(table, columns))}')
      WHERE NOT throwIf(${conflict.text}, 'Another commit came first')`;
    const settings = { ...GUARDED_INSERT_SETTINGS, ...options?.settings };
    try {
      await this.upload({ text: statement, params: conflict.params }, text, { ...options, settings });
      return true;
    } catch (error) {
      if (error instanceof QueryError && error.code === THROWN_BY_GUARD) return false;
      throw error;
    }
  };

  async *stream(query: Query, format: string, options?: CallOptions): AsyncIterable<Uint8Array> {
    const settings = { ...options?.settings, default_format: format };
    const reply = await this.endpoints.call(true, (client) =>
      this.send(client, toRequest(query), { ...options, settings }),
    );
    try {
      yield* readReply(reply);
    } catch (error) {
      throw translate(error);
    }
  }

  private async upload(statement: Query, text: Buffer | string, options?: CallOptions): Promise<void> {
    const request = { query: `${statement.text} FORMAT TabSeparated`, query_params: statement.params };
    const settings = { ...INSERT_SETTINGS, ...options?.settings };
    await this.endpoints.call(false, (client) =>
      this.whole(client, { ...request, values: toBody(text) }, { ...options, settings }),
    );
  }

  private async structureOf(table: string, columns: readonly string[]): Promise<string> {
    let types = this.columnTypes.get(table);
    if (!types) {
      const described = await this.rows<{ name: string; type: string }>(raw(`DESCRIBE TABLE ${table}`));
      types = new Map(described.map(({ name, type }) => [name, type]));
      this.columnTypes.set(table, types);
    }
    return columns.map((name) => `${name} ${types.get(name)}`).join(", ");
  }

  private async whole(client: ClickHouseClient, request: Request, options?: CallOptions): Promise<Buffer> {
    const chunks: Buffer[] = [];
    const settings = { ...options?.settings, wait_end_of_query: 1 };
    const reply = await this.send(
      client,
      { ...request, abort_signal: this.deadline(settings) },
      { ...options, settings },
    );
    for await (const chunk of readReply(reply)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  private deadline({ max_execution_time: seconds }: Settings): AbortSignal | undefined {
    if (this.graceMillis === undefined || !Number(seconds)) return undefined;
    return AbortSignal.timeout(Math.ceil(Number(seconds) * 1000) + this.graceMillis);
  }

  private send(client: ClickHouseClient, request: Request, options: CallOptions): Promise<ExecResult<Readable>> {
    const settings = { ...this.settings, ...options.settings } as ClickHouseSettings;
    // A server refuses a query whose id is that of one that still runs.
    return client.exec({ ...request, clickhouse_settings: settings, query_id: options.exclusive });
  }
}
