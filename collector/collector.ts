import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { createRedactor, type Redactor } from "../sdk/src/redaction/index.js";
import { AdminToken } from "./auth/admin-token.js";
import { Authenticator } from "./auth/authenticator.js";
import { isLoopback } from "./auth/loopback.js";
import { Refusals } from "./auth/refusals.js";
import { Tokens } from "./auth/tokens.js";
import { reportConfigEdit } from "./config/edits.js";
import type { Config } from "./config/schema.js";
import { CHAIN_FILE, DataDirectory } from "./data-directory.js";
import { lockDirectory } from "./directory-lock.js";
import { UserError } from "./errors.js";
import { type Listeners, startListeners } from "./http/listen.js";
import { Integrity } from "./integrity/integrity.js";
import { createMetrics } from "./metrics.js";
import { Heads } from "./outputs/follow/heads.js";
import { Outputs } from "./outputs/outputs.js";
import { Chain } from "./pipeline/chain.js";
import { Committer } from "./pipeline/committer.js";
import { Ingest } from "./pipeline/ingest.js";
import { Repeats } from "./pipeline/repeats.js";
import { createRetention } from "./pipeline/retention.js";
import { SelfAudit } from "./pipeline/self-audit.js";
import { ReadAudit } from "./query/read-audit.js";
import { openSealer } from "./seal/sealer.js";
import type { Services } from "./services.js";
import { openStore } from "./store/open.js";
import { VERSION } from "./version.js";

export interface Collector {
  services: Services;
  listeners: Listeners;
  /** Takes no new calls, finishes those in flight, records `server.stop` and closes the store. */
  stop(reason: string): Promise<void>;
}

export interface CollectorOptions {
  config: Config;
  log: Logger;
  /** The value of `AUDIT_ADMIN_TOKEN`. */
  adminToken?: string;
}

/** The one place that wires the collector together. */
export async function startCollector({ config, log, adminToken }: CollectorOptions): Promise<Collector> {
  assertSafeWithoutAuth(config);
  const { core, close } = await openCore(config, log);
  const { engine, directory, selfAudit } = core;
  const stopping = new AbortController();
  const refusals = new Refusals(selfAudit);
  const readAudit = new ReadAudit(selfAudit);
  const integrity = new Integrity({ ...core, readAudit, stopping: stopping.signal });
  const heads = new Heads(core);
  const outputs = new Outputs({ ...core, heads });
  let listeners: Listeners | undefined;

  const stop = async (reason?: string): Promise<void> => {
    stopping.abort();
    await listeners?.close();
    await integrity.drain();
    await refusals.endWindow();
    await readAudit.close();
    if (reason) await selfAudit.tryRecord({ action: "server.stop", details: { reason } });
    await outputs.stop();
    await close();
  };

  try {
    const tokens = new Tokens(engine);
    const admin = new AdminToken(tokens, directory, selfAudit, log);
    await admin.establish(adminToken);
    const authenticator = new Authenticator(config.extensions.auth.enabled, tokens, admin, refusals);
    const services = {
      ...core,
      readAudit,
      heads,
      outputs,
      integrity,
      tokens,
      authenticator,
      stopping: stopping.signal,
    };

    await outputs.start();
    await reportConfigEdit(config, directory, (changes) => selfAudit.record({ action: "config.edit", changes }));
    await integrity.start();
    listeners = await startListeners(services);
    await recordStart(services, listeners);
    return { services, listeners, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

export type Core = Omit<
  Services,
  "readAudit" | "heads" | "outputs" | "integrity" | "tokens" | "authenticator" | "stopping"
>;

/** The store and the commit path, with nothing listening. Commands that work on a stopped collector use it too. */
export async function openCore(config: Config, log: Logger): Promise<{ core: Core; close(): Promise<void> }> {
  // ClickHouse creates its files by the process's mask.
  process.umask(0o077);
  const directory = new DataDirectory(config.extensions.file_storage.directory);
  const tightened = directory.secure();
  if (tightened.length > 0)
    log.warn({ paths: tightened }, "Other users could read these. Their modes are now 0700 and 0600.");
  const chainId = directory.readOrCreate(CHAIN_FILE, () => `${randomBytes(8).toString("hex")}\n`).trim();

  const unlock = lockDirectory(directory);

  const sealer = openSealer(directory, config.processors.seal);
  const engine = await openStore(config.exporters.clickhouse, directory.path, log);
  const metrics = createMetrics();
  const { meter } = metrics;
  const redactor = configureRedactor(config);
  const retention = createRetention(config.exporters.clickhouse);
  const chain = new Chain(chainId, engine, sealer, retention);
  const maxQueuedSize = config.processors.commit.max_queued_size;
  const committer = new Committer({ chain, repeats: new Repeats(engine), maxQueuedSize, meter, log });
  const ingest = new Ingest({ committer, connection: engine.writer, redactor, retention, meter });
  const selfAudit = new SelfAudit(committer, redactor, log);

  return {
    core: { config, directory, log, metrics, engine, redactor, retention, sealer, chain, committer, ingest, selfAudit },
    async close() {
      await committer.drain();
      await engine.close();
      unlock();
    },
  };
}

function configureRedactor({ processors: { redaction } }: Config): Redactor {
  return createRedactor({
    keys: redaction.keys,
    allowKeys: redaction.allow_keys,
    patterns: redaction.patterns.map((pattern) => new RegExp(pattern)),
    anonymizeIp: redaction.anonymize_ip,
  });
}

function assertSafeWithoutAuth(config: Config): void {
  if (config.extensions.auth.enabled) return;
  const { http, grpc } = config.receivers.otlp.protocols;
  const open = [http, grpc].find((protocol) => protocol && !isLoopback(protocol.endpoint.host));
  if (!open) return;
  throw new UserError(
    `--no-auth works on loopback only, and ${open.endpoint.host} is reachable from elsewhere. ` +
      "Listen on 127.0.0.1, or leave authentication on.",
  );
}

async function recordStart({ selfAudit, authenticator, engine }: Services, listeners: Listeners): Promise<void> {
  const bind = { http: listeners.httpAddress, grpc: listeners.grpcAddress ?? null };
  const store = engine.shared ? "server" : "embedded";
  await selfAudit.record({ action: "server.start", details: { version: VERSION, store, bind } });
  if (!authenticator.enabled) await selfAudit.record({ action: "server.start_no_auth", details: { bind } });
}
