import type { Command } from "commander";
import type { Config } from "../../config/schema.js";
import { DataDirectory } from "../../data-directory.js";
import { lockDirectory } from "../../directory-lock.js";
import { UserError } from "../../errors.js";
import type { Task } from "../../integrity/task.js";
import { verifyArchive } from "../../integrity/verify/archive.js";
import type { Report } from "../../integrity/verify/report.js";
import { type VerifyOptions, verifyTrail } from "../../integrity/verify/trail.js";
import { EXPECTED_MOMENT, parseMoment } from "../../query/moment.js";
import { openCheckpoint } from "../../seal/checkpoint.js";
import { readSigningKey, readTrustedKeys } from "../../seal/key-files.js";
import { signNote } from "../../seal/note.js";
import { findProofFault, type Proof, proofSchema } from "../../seal/proof.js";
import { formatTrustedKey, type TrustedKey } from "../../seal/trust.js";
import { openStore } from "../../store/open.js";
import { readLocalConfig } from "../local-config.js";
import { harmless, paint, printJson } from "../terminal.js";
import { readKeyFlags, readText, replaceText } from "./files.js";
import { callLongWork, findPlace, type PlaceFlags, withProgress } from "./place.js";
import { printReport } from "./print.js";

export interface VerifyFlags extends PlaceFlags {
  since?: string;
  until?: string;
  checkpoint?: string;
  saveCheckpoint?: string;
  key?: string[];
  archive?: string[];
  proof?: string;
}

export async function verify(flags: VerifyFlags, command: Command): Promise<void> {
  if (flags.proof) return verifyProof(flags.proof, flags);
  const report = await withProgress((onProgress) => makeReport(flags, command, { report: onProgress }));
  if (flags.json) printJson(report);
  else printReport(report);
  if (!report.ok) process.exitCode = 1;

  if (!flags.saveCheckpoint || !report.ok) return;
  if (!report.checkpoint) throw new UserError("No checkpoint was saved: there is no signing key here to sign it with.");
  replaceText(flags.saveCheckpoint, report.checkpoint);
  console.error(
    `Saved the checkpoint in ${harmless(flags.saveCheckpoint)}. Keep it away from the collector's machine.`,
  );
}

async function makeReport(flags: VerifyFlags, command: Command, task: Task): Promise<Report> {
  const checkpoint = flags.checkpoint === undefined ? undefined : readText(flags.checkpoint);
  if (flags.archive) {
    const trusted = offlineKeys(flags);
    const known = checkpoint === undefined ? [] : openCheckpoint(checkpoint, trusted);
    return verifyArchive(flags.archive, { trusted, known }, task);
  }
  const range = { since: readMoment("--since", flags.since), until: readMoment("--until", flags.until) };
  const place = await findPlace(flags, command);
  if (!("api" in place)) return verifyStopped(place, { ...range, checkpoint, trusted: offlineKeys(flags) }, task);
  const keys = flags.key && readKeyFlags(flags.key).map(formatTrustedKey);
  const body = { since: flags.since, until: flags.until, checkpoint, keys };
  return callLongWork(place.api, "/api/v1/verify", body, task.report);
}

/** Opens the store alone: it makes no key and records no event. */
async function verifyStopped(
  { config, directory }: { config: Config; directory: DataDirectory },
  options: VerifyOptions,
  task: Task,
): Promise<Report> {
  process.umask(0o077);
  const key = readSigningKey(directory, config.processors.seal);
  const { clickhouse } = config.exporters;
  const unlock = clickhouse.endpoint ? undefined : lockDirectory(directory);
  try {
    const engine = await openStore(clickhouse, directory.path);
    const sign = key && ((lines: string[]) => signNote(lines, key));
    return await verifyTrail(engine, { ...options, sign }, task).finally(() => engine.close());
  } finally {
    unlock?.();
  }
}

function verifyProof(file: string, flags: VerifyFlags): void {
  const proof = readProof(file);
  const problem = findProofFault(proof, offlineKeys(flags));
  if (problem) process.exitCode = 1;
  if (flags.json) printJson({ ok: !problem, problem, event: problem ? undefined : proof.event });
  else if (problem) console.log(`${paint("red", "Not verified")}: ${harmless(problem)}`);
  else {
    console.log(JSON.stringify(proof.event, undefined, 2).split("\n").map(harmless).join("\n"));
    console.log(`${paint("green", "Verified")}: this event was sealed as it is shown.`);
  }
}

function readProof(file: string): Proof {
  const text = readText(file);
  try {
    return proofSchema.parse(JSON.parse(text));
  } catch {
    throw new UserError(`${file} is not a proof. \`otel-audit proof ID\` prints one.`);
  }
}

/** Only the keys of `--key` where it is given, else those of the local collector. Never one that the files name. */
function offlineKeys(flags: VerifyFlags): TrustedKey[] {
  if (flags.key) return readKeyFlags(flags.key);
  const config = readLocalConfig(flags);
  const directory = new DataDirectory(config.extensions.file_storage.directory);
  const own = readSigningKey(directory, config.processors.seal)?.verifier;
  const keys = [...readTrustedKeys(directory, config.processors.seal), ...(own ? [{ key: own }] : [])];
  if (keys.length > 0) return keys;
  throw new UserError("There is no key to verify with. Give --key what `otel-audit key list` prints at the collector.");
}

function readMoment(flag: string, text: string | undefined): string | undefined {
  const moment = text === undefined ? undefined : parseMoment(text);
  if (text !== undefined && !moment)
    throw new UserError(`${flag} takes ${EXPECTED_MOMENT}, not ${JSON.stringify(text)}.`);
  return moment;
}
