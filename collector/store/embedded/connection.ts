import { randomUUID } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Session, StreamChunk } from "chdb";
import { messageOf, UnavailableError } from "../../errors.js";
import { type CallOptions, type Connection, INSERT_SETTINGS, QueryError, type Settings } from "../engine.js";
import type { Query } from "../sql.js";
import { encodeCell } from "../tab-separated.js";

/** An insert is one block, so further threads would only hand it on. */
const ONE_THREAD: Settings = { max_threads: 1, max_insert_threads: 1 };

/** Where a connection gets its sessions, and when it may use them. */
export interface SessionSource {
  /** Runs one call into the engine once it is that call's turn. */
  turn<Result>(call: () => Promise<Result>): Promise<Result>;
  /** For files that last as long as a call. */
  readonly scratchDirectory: string;
  open(settings: Settings): Session;
  close(session: Session): void;
}

/** Each call has a session of its own. That costs a fraction of a millisecond, and no setting outlives its call. */
export class EmbeddedConnection implements Connection {
  constructor(private readonly source: SessionSource) {}

  async rows<Row>(query: Query, options?: CallOptions): Promise<Row[]> {
    const text = Buffer.from(await this.bytes(query, "JSONEachRow", options)).toString();
    return text === "" ? [] : JSON.parse(`[${text.trimEnd().replaceAll("\n", ",")}]`);
  }

  bytes(query: Query, format: string, options?: CallOptions): Promise<Uint8Array> {
    return this.call(options?.settings, async (session) => {
      await bindParams(session, query);
      return (await session.queryAsync(query.text, { format })).bytes();
    });
  }

  async execute(query: Query, options?: CallOptions): Promise<void> {
    await this.bytes(query, "Null", options);
  }

  /** The rows go by way of a file: data inside the statement is scanned as SQL too, which more than doubles the parsing. */
  async insert(table: string, columns: readonly string[], text: Buffer | string, options?: CallOptions): Promise<void> {
    await this.call({ ...INSERT_SETTINGS, ...ONE_THREAD, ...options?.settings }, async (session) => {
      const file = join(this.source.scratchDirectory, randomUUID());
      try {
        writeFileSync(file, text);
        await session.queryAsync(
          `INSERT INTO ${table} (${columns.join(", ")}) FROM INFILE '${encodeCell(file)}' FORMAT TabSeparated`,
        );
      } finally {
        rmSync(file, { force: true });
      }
    });
  }

  async *stream(query: Query, format: string, options?: CallOptions): AsyncIterable<Uint8Array> {
    const session = await this.source.turn(async () => this.source.open(options?.settings ?? {}));
    let chunks: AsyncIterator<StreamChunk> | undefined;
    try {
      for (;;) {
        // A turn is taken for each chunk, so a slow reader holds none.
        const next = await this.source.turn(async () => {
          if (!session.open) throw new UnavailableError("The engine was reopened for maintenance. Ask again.");
          chunks ??= await startStream(session, query, format).catch(rethrow);
          return chunks.next().catch(rethrow);
        });
        if (next.done) return;
        yield next.value.raw();
      }
    } finally {
      if (session.open) await chunks?.return?.();
      this.source.close(session);
    }
  }

  private call<Result>(settings: Settings | undefined, work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.source.turn(async () => {
      const session = this.source.open(settings ?? {});
      try {
        return await work(session).catch(rethrow);
      } finally {
        this.source.close(session);
      }
    });
  }
}

/**
 * Sets the parameters on the session. chdb's own `queryBindAsync` runs one query at a time in the whole process, so
 * one slow search would hold up every commit.
 */
async function bindParams(session: Session, { params }: Query): Promise<void> {
  const assignments = Object.entries(params).map(([name, value]) => {
    if (!/^\w+$/.test(name)) throw new Error(`${JSON.stringify(name)} is not a name for a parameter`);
    // Escaped once as a parameter's text, and once more as the string literal that carries that text.
    return `param_${name} = '${encodeCell(encodeCell(value))}'`;
  });
  if (assignments.length > 0) await session.queryAsync(`SET ${assignments.join(", ")}`);
}

/** chdb plans a streamed query on the main thread, so it must hold no subquery that takes long. */
async function startStream(session: Session, query: Query, format: string): Promise<AsyncIterator<StreamChunk>> {
  await bindParams(session, query);
  return session.queryStream(query.text, { format })[Symbol.asyncIterator]();
}

function rethrow(error: unknown): never {
  const message = messageOf(error);
  const match = /Code: (\d+)\./.exec(message);
  throw new QueryError(message.slice(match?.index ?? 0).trim(), Number(match?.[1] ?? 0));
}
