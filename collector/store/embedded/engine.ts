import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Session } from "chdb";
import pLimit, { type LimitFunction } from "p-limit";
import { messageOf, UnavailableError, UserError } from "../../errors.js";
import { type Connection, type Engine, RESULT_SETTINGS, type Settings } from "../engine.js";
import { EmbeddedConnection, type SessionSource } from "./connection.js";
import { type Rights, writeServerConfig } from "./server-config.js";

type Chdb = typeof import("chdb");

/** Engine calls run on libuv's threads (bin.cts asks for 16). Readers leave enough of them for commits and files. */
const MAX_READERS = 8;

/** Parameters reach the engine in a statement, and one may hold the ids of a whole commit. */
const MAX_PARAMETER_BYTES = 64 * 2 ** 20;

/** Opens ClickHouse inside this process, on the folder `clickhouse` of the data directory. One to a process. */
export async function openEmbeddedEngine(dataDirectory: string, database: string): Promise<Engine> {
  // ClickHouse would read an insert's file name as a pattern, match nothing, and report no error.
  if (/[*?{}]|::/.test(dataDirectory)) {
    throw new UserError(
      `The path ${dataDirectory} holds * ? { } or ::, which ClickHouse reads as a pattern. Choose another with --data.`,
    );
  }
  const instance = new Instance(await loadChdb(), dataDirectory, database);
  await instance.start();

  const readerTurn = pLimit(MAX_READERS);
  const connect = (turn: SessionSource["turn"]): Connection =>
    new EmbeddedConnection({
      turn,
      scratchDirectory: instance.scratchDirectory,
      open: (settings) => instance.openSession(settings),
      close: (session) => instance.closeSession(session),
    });

  return Object.assign(
    connect((call) => readerTurn(() => instance.alongside(call))),
    {
      database,
      shared: false,
      writer: connect((call) => instance.alongside(call)),
      privileged: <Result>(work: (connection: Connection) => Promise<Result>) =>
        withEveryTurn(readerTurn, () => instance.withPrivileges(() => work(connect((call) => call())))),
      close: () => instance.close(),
    },
  );
}

/** Waits for the running reads to end and holds off new ones. Commits go on meanwhile, however long a read takes. */
async function withEveryTurn<Result>(turn: LimitFunction, work: () => Promise<Result>): Promise<Result> {
  const take = (): Promise<() => void> =>
    new Promise((taken) => void turn(() => new Promise<void>((release) => taken(release))));
  const releases = await Promise.all(Array.from({ length: turn.concurrency }, take));
  try {
    return await work();
  } finally {
    for (const release of releases) release();
  }
}

/** The engine's life in this process. It runs for as long as any session is open. */
class Instance {
  readonly scratchDirectory: string;
  private readonly path: string;
  private readonly sessions = new Set<Session>();
  private readonly calls = new Set<Promise<unknown>>();
  private exclusiveWork: Promise<unknown> | undefined;
  private configFile = "";

  constructor(
    private readonly chdb: Chdb,
    private readonly dataDirectory: string,
    private readonly database: string,
  ) {
    this.path = join(dataDirectory, "clickhouse");
    this.scratchDirectory = join(dataDirectory, "scratch");
  }

  async start(): Promise<void> {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    const anchor = await this.reopen("everyday");
    // Now that the engine holds the directory, whatever is there was left by a crash.
    rmSync(this.scratchDirectory, { recursive: true, force: true });
    mkdirSync(this.scratchDirectory, { mode: 0o700 });
    if (anchor.query(`EXISTS DATABASE ${this.database}`).trim() === "1") return;
    (await this.reopen("privileged")).query(`CREATE DATABASE IF NOT EXISTS ${this.database}`);
    await this.reopen("everyday");
  }

  openSession(settings: Settings): Session {
    if (this.sessions.size === 0) throw new UnavailableError("The store is closed.");
    const all = Object.entries({ ...RESULT_SETTINGS, max_query_size: MAX_PARAMETER_BYTES, ...settings });
    const session = this.connect(all.map(([name, value]) => `--${name}=${value}`));
    session.query(`USE ${this.database}`);
    return session;
  }

  closeSession(session: Session): void {
    this.sessions.delete(session);
    session.close();
  }

  /** Runs a call beside any others, but never while the engine is being reopened. */
  async alongside<Result>(call: () => Promise<Result>): Promise<Result> {
    while (this.exclusiveWork) await this.exclusiveWork;
    const running = call();
    this.calls.add(running);
    try {
      return await running;
    } finally {
      this.calls.delete(running);
    }
  }

  withPrivileges<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.alone(async () => {
      try {
        await this.reopen("privileged");
        return await work();
      } finally {
        await this.reopen("everyday");
      }
    });
  }

  close(): Promise<void> {
    return this.alone(() => this.closeSessions());
  }

  private async alone<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.exclusiveWork) await this.exclusiveWork;
    const running = Promise.allSettled(this.calls).then(work);
    this.exclusiveWork = Promise.allSettled([running]).then(() => {
      this.exclusiveWork = undefined;
    });
    return running;
  }

  /** Returns the session that keeps the engine running. */
  private async reopen(rights: Rights): Promise<Session> {
    await this.closeSessions();
    this.configFile = writeServerConfig(this.dataDirectory, this.database, rights);
    try {
      return this.connect([]);
    } catch (error) {
      throw new UserError(
        `Cannot open the ClickHouse data in ${this.path}: ${messageOf(error).split("\n")[0]}. If another process holds it, stop that one, or choose another directory with --data.`,
      );
    }
  }

  private connect(settings: string[]): Session {
    const session = new this.chdb.Session(this.path, {
      connectionArgs: [`--config-file=${this.configFile}`, ...settings],
    });
    this.sessions.add(session);
    return session;
  }

  private async closeSessions(): Promise<void> {
    for (const session of this.sessions) this.closeSession(session);
    await this.chdb.drainPending();
  }
}

async function loadChdb(): Promise<Chdb> {
  try {
    return await import("chdb");
  } catch (error) {
    throw new UserError(
      `Embedded ClickHouse (chdb) does not load on ${process.platform}-${process.arch}: ` +
        `${messageOf(error).split("\n")[0]}. It needs Linux with glibc or macOS, and npm's optional dependencies; ` +
        "elsewhere use WSL, or set exporters.clickhouse.endpoint to a ClickHouse server.",
    );
  }
}
