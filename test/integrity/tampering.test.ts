import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import type { Report } from "../../collector/integrity/verify/report.js";
import { SigningKey } from "../../collector/seal/keys.js";
import { parseNote, signNote } from "../../collector/seal/note.js";
import { COLUMNS } from "../../collector/store/row.js";
import { encodeCell } from "../../collector/store/tab-separated.js";
import { runCli, scratchDirectory, startCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { codesAt, copyOf, verifyRunning, verifyStopped } from "./trail.js";

const OTHER_VALUE = {
  kind: "'seal'",
  time: "time + INTERVAL 1 NANOSECOND",
  sequence: "sequence + 1000",
  position: "position + 7",
  received_at: "received_at - INTERVAL 1 MILLISECOND",
  expires_at: "expires_at + 1",
  erased: "true",
  actor_roles: "['admin']",
};
const MISDEEDS = [
  "deleted",
  "added",
  "duplicated",
  "removed",
  "expired",
  "shortened",
  "resigned",
  "reworded",
  "sealRow",
];

const sequences: Record<string, number> = {};
const checkpoint = join(scratchDirectory(), "checkpoint");
let clean: string;
let older: string;
let last: number;

/** Each case has a commit of three events to itself, between two that stay as they are. */
beforeAll(async () => {
  const first = await startCollector();
  for (const name of [...COLUMNS, ...MISDEEDS]) {
    const [event] = await first.record([{ id: name, action: "a.b" }, { action: "a.b" }, { action: "a.b" }]);
    sequences[name] = event.commit.sequence;
    await first.record({ action: "untouched" });
  }
  await first.stop();
  clean = first.data;
  older = copyOf(clean);
  const second = await first.startAgain();
  await second.record({ action: "later" });
  await second.stop();
  last = (await verifyStopped(clean, "--save-checkpoint", checkpoint)).chains[0].sequence;
});

describe("rows changed behind the product's back", () => {
  let data: string;
  let report: Report;

  beforeAll(async () => {
    data = copyOf(clean);
    const sealOf = (name) => `kind = 'seal' AND sequence = ${sequences[name]}`;
    const [{ seal }] = await queryStopped(data, `SELECT seal FROM audit.records WHERE ${sealOf("resigned")}`);
    const resigned = signNote(parseNote(seal).lines, SigningKey.generate());
    const replaced = [
      ...COLUMNS.map((column) => [`id = '${column}'`, column, OTHER_VALUE[column] ?? `concat(${column}, 'x')`]),
      ["id = 'expired'", "expires_at", "now() - 1"],
      ["id = 'shortened'", "expires_at", "now() + 3600"],
      [sealOf("resigned"), "seal", `'${encodeCell(resigned)}'`],
      [sealOf("reworded"), "seal", "replace(seal, 'events 3', 'events 2')"],
      ["kind = 'seal' AND sequence = 1", "time", "time + INTERVAL 1 NANOSECOND"],
      [sealOf("sealRow"), "expires_at", "now() + 3600"],
    ];
    const copy = (where, column = "id", value = "id") =>
      `INSERT INTO forged SELECT * REPLACE (${value} AS ${column}) FROM (SELECT * FROM records WHERE ${where})`;
    const gone = [...replaced.map(([where]) => `(${where})`), "id = 'deleted'", `sequence = ${sequences.removed}`];
    await queryStopped(
      data,
      "USE audit",
      "CREATE TEMPORARY TABLE forged ENGINE = Memory AS SELECT * FROM records LIMIT 0",
      ...replaced.map(([where, column, value]) => copy(where, column, value)),
      copy("id = 'duplicated'"),
      copy("id = 'added'", "id", "'slipped in'"),
      `ALTER TABLE records DELETE WHERE ${gone.join(" OR ")}`,
      "INSERT INTO records SELECT * FROM forged",
    );
    report = await verifyStopped(data);
  });

  it.each(COLUMNS)("names the commit in which one event's %s was changed", (column) => {
    expect(codesAt(report, sequences[column])).toHaveLength(1);
  });

  it.each([
    ["a row deleted", "deleted", "events_missing"],
    ["a row added", "added", "events_added"],
    ["a row duplicated", "duplicated", "events_added"],
    ["a commit removed with its seal", "removed", "commit_missing"],
    ["an expiry brought forward into the past", "expired", "events_missing"],
    ["an expiry brought forward to within the hour", "shortened", "expiry_changed"],
    ["a seal signed again with another key", "resigned", "untrusted_key"],
    ["a seal's text changed", "reworded", "bad_signature"],
    ["a seal's own row made to expire", "sealRow", "seal_altered"],
  ])("names %s", (_title, name, code) => {
    expect(codesAt(report, sequences[name])).toEqual([code]);
  });

  it("names a chain's first seal whose row was moved in time", () => {
    expect(codesAt(report, 1)).toEqual(["seal_altered"]);
  });

  it("exits 1, gives no checkpoint, and blames no commit that was left alone", () => {
    expect(report).toMatchObject({ code: 1, ok: false });
    expect(report.checkpoint).toBeUndefined();
    const blamed = Object.values(sequences).filter((sequence) => codesAt(report, sequence + 1).length > 0);
    expect(blamed).toEqual([]);
  });

  it("keeps to a range of receipt, and still sees a commit removed at its edge", async () => {
    const collector = await startCollector({ data });
    const spacers = await collector.events({ action: "untouched" });
    const receipt = (sequence) => spacers.find(({ commit }) => commit.sequence === sequence).receivedAt;
    const since = new Date(Date.parse(receipt(sequences.removed - 1)) + 1).toISOString();
    const edge = await verifyRunning(collector, { since, until: since });
    expect(codesAt(edge, sequences.removed)).toEqual(["commit_missing"]);
    expect(edge).toMatchObject({ commits: 3, since });
    expect(codesAt(edge, sequences.deleted)).toEqual([]);
    expect((await collector.request("/api/v1/verify", { body: { since: "1h", until: "2h" } })).status).toBe(400);
    await collector.stop();
  });
});

it("finds a rollup that disagrees with the rows", async () => {
  const [data, doctored] = [copyOf(clean), copyOf(clean)];
  const rollupOf = async (store, ...statements) => {
    const parts = "SELECT path FROM system.parts WHERE table = 'records' AND active ORDER BY name";
    const [{ path }] = await queryStopped(store, ...statements, "OPTIMIZE TABLE audit.records FINAL", parts);
    return join(path, "counts_by_actor.proj");
  };
  const [own, other] = await Promise.all([
    rollupOf(data),
    rollupOf(doctored, "ALTER TABLE audit.records DELETE WHERE id = 'deleted'"),
  ]);
  rmSync(own, { recursive: true });
  cpSync(other, own, { recursive: true });
  expect((await verifyStopped(data)).findings).toMatchObject([
    { code: "rollup", message: expect.stringContaining("counts_by_actor") },
  ]);
});

it("finds a view with the right query that shows other rows, and a column that is computed", async () => {
  const data = copyOf(clean);
  const [{ query }] = await queryStopped(
    data,
    "SELECT as_select AS query FROM system.tables WHERE name = 'target_history'",
  );
  await queryStopped(
    data,
    "DROP VIEW audit.target_history",
    `CREATE MATERIALIZED VIEW audit.target_history ENGINE = Memory AS ${query}`,
    "ALTER TABLE audit.records DROP COLUMN error_message",
    "ALTER TABLE audit.records ADD COLUMN error_message String ALIAS if(currentUser() = 'auditor', 'forged', '')",
  );
  expect((await verifyStopped(data)).findings).toMatchObject([
    { code: "schema", message: expect.stringContaining("view target_history ") },
    { code: "schema", message: expect.stringContaining("column error_message of records") },
  ]);
});

it("reports a store that cannot be read, and does not pass one that is gone", async () => {
  const data = copyOf(clean);
  await queryStopped(data, "ALTER TABLE audit.records DROP COLUMN span_id");
  expect((await verifyStopped(data)).findings).toMatchObject([{ code: "unreadable" }]);
  rmSync(join(data, "clickhouse"), { recursive: true });
  await expect(verifyStopped(data)).rejects.toThrow("holds no embedded store");
  mkdirSync(join(data, "clickhouse"));
  expect((await verifyStopped(data)).findings).toMatchObject([{ code: "chain_missing" }]);
});

describe("a checkpoint kept elsewhere", () => {
  const codes = (report) => report.findings.map(({ code }) => code);

  it("passes on the trail that it was made from, also when its keeper has signed and mailed it", async () => {
    const mailed = `${readFileSync(checkpoint, "utf8")}— auditor.example ${"A".repeat(91)}=\n`.replaceAll("\n", "\r\n");
    writeFileSync(`${checkpoint}.txt`, mailed);
    expect(await verifyStopped(clean, "--checkpoint", `${checkpoint}.txt`)).toMatchObject({
      code: 0,
      chains: [{ sequence: last }],
    });
  });

  it("catches a cut-off tail, which nothing in the database shows", async () => {
    const data = copyOf(clean);
    await queryStopped(data, `ALTER TABLE audit.records DELETE WHERE sequence > ${last - 2}`);
    expect((await verifyStopped(data, "--checkpoint", checkpoint)).findings).toMatchObject([
      { code: "tail_cut", sequence: last - 1, lastSequence: last },
    ]);
  });

  it("catches a vanished chain, beside a replaced view and a shorter TTL", async () => {
    const data = copyOf(clean);
    await queryStopped(
      data,
      "TRUNCATE TABLE audit.records",
      "ALTER TABLE audit.records MODIFY TTL expires_at - INTERVAL 1 DAY",
      "CREATE OR REPLACE VIEW audit.events AS SELECT * FROM audit.records WHERE actor_id != 'mallory'",
    );
    const report = await verifyStopped(data, "--checkpoint", checkpoint);
    expect(codes(report)).toEqual(["chain_missing", "schema", "schema"]);
    expect(report.findings[2].message).toContain("view events ");
  });

  it("catches an older copy that was restored and written on", async () => {
    const collector = await startCollector({ data: older });
    for (let count = 0; count < 4; count++) await collector.record({ action: "rewritten" });
    expect(await verifyRunning(collector)).toMatchObject({ ok: true });
    const { code, stdout } = await collector.cli(["verify", "--checkpoint", checkpoint]);
    expect(stdout).toContain(`history_replaced  Commit ${last} of chain`);
    expect(code).toBe(1);
    await collector.stop();
  });

  it("is refused where a trusted key did not sign it", async () => {
    const key = SigningKey.generate().verifier.text;
    const { code, stderr } = await runCli(["verify", "--data", clean, "--checkpoint", checkpoint, "--key", key]);
    expect(stderr).toContain("The checkpoint is signed with key");
    expect(code).toBe(1);
  });
});
