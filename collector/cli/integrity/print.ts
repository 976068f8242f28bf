import type { Finding } from "../../integrity/verify/findings.js";
import type { Report } from "../../integrity/verify/report.js";
import { harmless, paint } from "../terminal.js";

/** `3 events`, `1 commit`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function printFindings(findings: readonly Finding[]): void {
  for (const { code, message } of findings) console.log(`${paint("red", code)}  ${harmless(message)}`);
}

export function printReport(report: Report): void {
  const { findings, findingCount, expired, amended, since, until } = report;
  printFindings(findings);
  if (findingCount > findings.length) console.log(`… and ${findingCount - findings.length} more.`);
  for (const notice of report.notices) console.log(`${paint("yellow", "note")}  ${harmless(notice)}`);

  const read = `${counted(report.events, "event")} in ${counted(report.commits, "commit")} of ${counted(report.chains.length, "chain")}`;
  const range = since || until ? `, received${since ? ` from ${since}` : ""}${until ? ` until ${until}` : ""}` : "";
  const changed = [
    expired > 0 ? ` Expired as sealed: ${counted(expired, "event")}.` : "",
    amended > 0 ? ` Amended by erasure or retention: ${counted(amended, "commit")}.` : "",
  ].join("");
  if (report.ok) console.log(`${paint("green", "Verified")} ${read}${range}.${changed}`);
  else console.log(`${paint("red", "Not verified")}: ${counted(findingCount, "finding")} among ${read}${range}.`);
}
