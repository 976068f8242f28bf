import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { createAuditLogger } from "../../sdk/src/index.js";
import { ROOT, scratchDirectory, spawnNode } from "../support/collector.js";

/** A logger with a spool of its own, which keeps what `onError` is told and stops with the test. */
export function openLogger(options = {}) {
  const errors = [];
  const spool = options.spool === false ? false : { directory: join(scratchDirectory(), "spool"), ...options.spool };
  const audit = createAuditLogger({ service: "test", onError: (error) => errors.push(error), ...options, spool });
  onTestFinished(() => audit.shutdown({ timeoutMillis: 0 }));
  return { audit, errors, directory: spool?.directory, codes: () => errors.map((error) => error.code) };
}

/** Runs `code` in a process of its own, where `audit` is a logger of the built SDK. */
export function startApplication(options, code, env = {}) {
  const script = `
    import { createAuditLogger } from "otel-audit/sdk";
    const audit = createAuditLogger(${JSON.stringify(options)});
    ${code}`;
  return spawnNode(["--input-type=module", "--eval", script], {
    cwd: ROOT,
    env: { XDG_STATE_HOME: scratchDirectory(), ...env },
  });
}

export function spoolFiles(directory) {
  return readdirSync(directory)
    .filter((name) => name.endsWith(".jsonl"))
    .map((name) => join(directory, name));
}

export function spoolText(directory) {
  return spoolFiles(directory)
    .map((path) => readFileSync(path, "utf8"))
    .join("");
}
