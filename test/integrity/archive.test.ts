import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { DataDirectory } from "../../collector/data-directory.js";
import { verifyArchive } from "../../collector/integrity/verify/archive.js";
import { toSealLine } from "../../collector/seal/archive.js";
import { formatAmendment, parseSeal } from "../../collector/seal/format.js";
import { hashRow } from "../../collector/seal/leaf.js";
import { openSealer } from "../../collector/seal/sealer.js";
import { FOREVER } from "../../collector/store/column-time.js";
import { type Row, toContent, toEvent } from "../../collector/store/row.js";
import { runCli, scratchDirectory } from "../support/collector.js";

const folder = scratchDirectory();
const sealer = openSealer(new DataDirectory(folder));
const receivedAt = "2020-01-01 00:00:00.000";
const LONG_AGO = "2020-02-01 00:00:00";

function row(sequence: number, position: number, changes: Partial<Row> = {}): Row {
  const content = toContent({ id: `${sequence}-${position}`, action: "a.b", actor: { id: "u_1" } });
  const envelope = { time: `${receivedAt}000000`, received_at: receivedAt, expires_at: FOREVER, token_id: "t" };
  return {
    ...content,
    ...envelope,
    kind: "event",
    chain: "c",
    sequence,
    position,
    erased: false,
    seal: "",
    ...changes,
  };
}

const seals: string[] = [];
function seal(sequence: number, rows: Row[], statements: string[] = []): string {
  const leaves = rows.map((each) => ({ digest: hashRow(each), expiresAt: each.expires_at }));
  return sealer.seal({ chain: "c", sequence, receivedAt, previous: seals[sequence - 1], leaves, statements });
}

/** A commit's lines, where `archived` is what was left of its rows by then. */
function commit(sequence: number, rows: Row[], archived = rows, statements: string[] = []): string[] {
  seals[sequence] = seal(sequence, rows, statements);
  return [...archived.map(toEvent), toSealLine(seals[sequence], archived.length, sealer)].map((line) =>
    JSON.stringify(line),
  );
}

const erased = row(7, 0, { actor_id: "[erased]", erased: true });
const { trees } = parseSeal(seal(7, [erased]));
const whole = commit(5, [row(5, 0), row(5, 1, { expires_at: LONG_AGO })]);
const partlyExpired = commit(6, [row(6, 0), row(6, 1, { expires_at: LONG_AGO })], [row(6, 0)]);
const amended = commit(7, [row(7, 0)], [erased]);
const amending = commit(8, [], [], [formatAmendment({ chain: "c", sequence: 7, revision: 1, operation: "o", trees })]);

function write(...files: string[][]): string[] {
  return files.map((lines, index) => {
    const file = join(folder, `${index}.jsonl.gz`);
    writeFileSync(file, gzipSync(`${lines.join("\n")}\n`));
    return file;
  });
}

async function codes(...files: string[][]): Promise<string[]> {
  const report = await verifyArchive(write(...files), { trusted: sealer.trustedKeys(), known: [] }, { report() {} });
  return report.findings.map(({ code }) => code);
}

describe("verifying an archive offline", () => {
  it("passes files in any order that begin mid-chain, repeat a commit, and hold expired and amended ones", async () => {
    const files = write(amending, [...whole, ...partlyExpired, ...partlyExpired], amended);
    const { code, stdout } = await runCli(["verify", "--key", sealer.publicKey.text, "--archive", ...files]);
    expect(stdout).toContain("take up chain c at commit 5");
    expect(stdout).toContain("Verified 4 events in 4 commits");
    expect(code).toBe(0);
  });

  it.each([
    ["a changed event", [whole.with(0, whole[0].replace("u_1", "u_2"))], ["events_altered"]],
    [
      "a field that no leaf covers",
      [whole.with(0, whole[0].replace("{", '{"approved":1,'))],
      ["unreadable", "events_missing"],
    ],
    ["a removed event that has expired since", [whole.toSpliced(1, 1)], ["events_missing"]],
    ["a missing day", [whole, amended, amending], ["commit_missing"]],
    ["an amended commit without its amendment", [amended], ["events_altered"]],
    ["events after the last seal", [[...whole, amended[0]]], ["seal_missing"]],
    ["an empty file", [[]], ["unreadable"]],
  ])("finds %s", async (_title, files, expected) => {
    expect(await codes(...files)).toEqual(expected);
  });
});
