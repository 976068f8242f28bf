import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runCli, scratchDirectory, type TestCollector } from "../support/collector.js";

/** A configuration with these keys of `exporters.clickhouse`. */
export function withRetention(clickhouse: object) {
  return { exporters: { clickhouse } };
}

export async function verifyRunning(collector: TestCollector, body = {}) {
  const answer = await collector.request("/api/v1/verify", { body });
  if (answer.status !== 200) throw new Error(answer.text);
  return answer.body;
}

export async function verifyStopped(data: string, ...flags: string[]) {
  const { code, stdout, stderr } = await runCli(["verify", "--data", data, "--json", ...flags]);
  if (stdout === "") throw new Error(stderr);
  return { code, ...JSON.parse(stdout) };
}

/** The codes of a report's findings about one commit. */
export function codesAt(report, sequence: number): string[] {
  return report.findings
    .filter(({ chain }) => chain === report.chains[0].chain)
    .filter((finding) => finding.sequence <= sequence && sequence <= (finding.lastSequence ?? finding.sequence))
    .map(({ code }) => code);
}

export function copyOf(data: string): string {
  const copy = join(scratchDirectory(), "data");
  cpSync(data, copy, { recursive: true, verbatimSymlinks: true });
  return copy;
}

export function filesBelow(directory: string): string[] {
  const entries = readdirSync(directory, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
}

export function filesHolding(directory: string, text: string): string[] {
  return filesBelow(directory).filter((file) => readFileSync(file).includes(text));
}
