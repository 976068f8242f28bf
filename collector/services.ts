import type { Logger } from "pino";
import type { Redactor } from "../sdk/src/redaction/index.js";
import type { Authenticator } from "./auth/authenticator.js";
import type { Tokens } from "./auth/tokens.js";
import type { Config } from "./config/schema.js";
import type { DataDirectory } from "./data-directory.js";
import type { Integrity } from "./integrity/integrity.js";
import type { Metrics } from "./metrics.js";
import type { Heads } from "./outputs/follow/heads.js";
import type { Outputs } from "./outputs/outputs.js";
import type { Chain } from "./pipeline/chain.js";
import type { Committer } from "./pipeline/committer.js";
import type { Ingest } from "./pipeline/ingest.js";
import type { Retention } from "./pipeline/retention.js";
import type { SelfAudit } from "./pipeline/self-audit.js";
import type { ReadAudit } from "./query/read-audit.js";
import type { Sealer } from "./seal/sealer.js";
import type { Engine } from "./store/engine.js";

/** What collector.ts makes and hands out. A part takes a `Pick` of what it needs. */
export interface Services {
  config: Config;
  directory: DataDirectory;
  log: Logger;
  metrics: Metrics;
  engine: Engine;
  redactor: Redactor;
  retention: Retention;
  sealer: Sealer;
  chain: Chain;
  committer: Committer;
  ingest: Ingest;
  selfAudit: SelfAudit;
  readAudit: ReadAudit;
  integrity: Integrity;
  heads: Heads;
  outputs: Outputs;
  tokens: Tokens;
  authenticator: Authenticator;
  /** Aborted when the collector starts to stop. Work without an end of its own, such as a live stream, ends on it. */
  stopping: AbortSignal;
}
