import { existsSync } from "node:fs";
import { type FileHandle, open, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import type { Command } from "commander";
import { DataDirectory, syncDirectory } from "../../data-directory.js";
import { codeOf, messageOf, UserError } from "../../errors.js";
import { readManifest } from "../../integrity/backup/manifest.js";
import { restoreBackup } from "../../integrity/backup/restore.js";
import type { Task } from "../../integrity/task.js";
import { verifyTrail } from "../../integrity/verify/trail.js";
import { parseSigningKey, readSigningKey } from "../../seal/key-files.js";
import { type LocalFlags, readLocalConfig } from "../local-config.js";
import { harmless, printJson } from "../terminal.js";
import { readKeyFlags, readText } from "./files.js";
import { findPlace, type Place, type PlaceFlags, withProgress, withStopped } from "./place.js";
import { printReport } from "./print.js";

export interface RestoreFlags extends LocalFlags {
  signingKey?: string;
  key?: string[];
  json?: boolean;
}

export async function backup(file: string, flags: PlaceFlags, command: Command): Promise<void> {
  if (existsSync(file)) throw new UserError(`${file} exists already. Name a new file for the backup.`);
  const place = await findPlace(flags, command);
  const partial = `${file}.partial`;
  try {
    const handle = await open(partial, "w", 0o600);
    const bytes = await withProgress((onProgress) => download(place, handle, onProgress)).finally(() => handle.close());
    const { head } = await readManifest(partial);
    await rename(partial, file);
    syncDirectory(dirname(file));
    if (flags.json) return printJson({ file, bytes, chain: head.chain, sequence: head.sequence });
    console.log(`Wrote ${harmless(file)}: ${(bytes / 1e6).toFixed(1)} MB, up to commit ${head.sequence}.`);
    console.log("The signing key is not in it. Keep a copy of signing-key.pem and trusted-keys in another place.");
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    const isTransfer = codeOf(error) !== undefined || error instanceof TypeError;
    throw isTransfer ? new UserError(`Cannot write the backup ${file}: ${messageOf(error)}.`) : error;
  }
}

async function download(place: Place, handle: FileHandle, onProgress: Task["report"]): Promise<number> {
  const copy = async (content: AsyncIterable<Uint8Array> | null, total: number): Promise<number> => {
    let done = 0;
    for await (const chunk of content ?? []) {
      await handle.writeFile(chunk);
      done += chunk.length;
      onProgress({ step: "Writing the backup", done, total });
    }
    await handle.sync();
    return done;
  };
  onProgress({ step: "Taking the backup" });
  if ("api" in place) {
    const response = await place.api.request("/api/v1/backup", { method: "POST" });
    return copy(response.body, Number(response.headers.get("content-length")));
  }
  const { content, bytes } = await withStopped(place.config, (integrity, caller) => integrity.backUp(caller));
  return copy(content, bytes);
}

export async function restore(file: string, flags: RestoreFlags): Promise<void> {
  const config = readLocalConfig(flags);
  const { database, endpoint } = config.exporters.clickhouse;
  if (endpoint)
    throw new UserError("A backup restores into the embedded store. Name a configuration without an endpoint.");
  const directory = new DataDirectory(config.extensions.file_storage.directory);
  const signingKey = flags.signingKey ? parseSigningKey(readText(flags.signingKey), flags.signingKey) : undefined;
  const own = signingKey ?? readSigningKey(directory, config.processors.seal);
  const trusted = [...readKeyFlags(flags.key), ...(own ? [{ key: own.verifier }] : [])];

  const report = await withProgress(async (onProgress) => {
    onProgress({ step: "Restoring" });
    const { head, time } = await restoreBackup(file, directory, { database, signingKey, trusted });
    return withStopped(config, async (_integrity, caller, { engine, sealer, selfAudit }) => {
      const found = await verifyTrail(engine, { trusted: sealer.trustedKeys(), head }, { report: onProgress });
      const details = { backupTime: time, sequence: head.sequence, findings: found.findingCount };
      await selfAudit.record({
        action: "audit.restore",
        outcome: found.ok ? "success" : "failure",
        ...caller,
        details,
      });
      return found;
    });
  });
  if (trusted.length === 0) {
    report.notices.push("The keys were taken from the backup itself. Check them with `otel-audit verify --key`.");
  }
  if (!own) report.notices.push("No signing key was given, so a new one was made. The earlier seals still verify.");
  if (!report.ok) process.exitCode = 1;
  if (flags.json) return printJson(report);
  printReport(report);
  console.log(
    `Restored into ${harmless(directory.path)}. Its tokens work as before; for a new admin token, run \`otel-audit token recover\`.`,
  );
}
