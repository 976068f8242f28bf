import fc from "fast-check";
import { afterAll, beforeAll, expect, it } from "vitest";
import { LEAF_HASH } from "../../collector/integrity/verify/stored-commits.js";
import { prepareEntry } from "../../collector/pipeline/prepare.js";
import { hashRow, toRow } from "../../collector/seal/leaf.js";
import { hashLeaf } from "../../collector/seal/merkle.js";
import { FOREVER } from "../../collector/store/column-time.js";
import { openEmbeddedEngine } from "../../collector/store/embedded/engine.js";
import type { Engine } from "../../collector/store/engine.js";
import { migrate } from "../../collector/store/migrate.js";
import { COLUMN_LIST, COLUMNS, encodeRow, type Row, toEvent } from "../../collector/store/row.js";
import { raw, sql } from "../../collector/store/sql.js";
import { createRedactor } from "../../sdk/src/redaction/index.js";
import { scratchDirectory } from "../support/collector.js";

let engine: Engine;

beforeAll(async () => {
  engine = await openEmbeddedEngine(scratchDirectory(), "audit");
  await migrate(engine);
});
afterAll(() => engine.close());

it("hashes any event to the same leaf at sealing, in ClickHouse, and from its JSON", async () => {
  const awkward = fc.constantFrom(..."\0\x07\b\t\n\v\f\r\x1b\x7f'\"\\,[]\u2028\ufeff\ufffd😀", "\\N", "\ud800", "NULL");
  const text = fc.string({ unit: fc.oneof(awkward, fc.string({ unit: "binary", maxLength: 1 })) });
  const event = fc.record({
    action: text,
    time: fc
      .date({ min: new Date("1900-01-01"), max: new Date("2261-12-31"), noInvalidDate: true })
      .map((date) => date.toJSON()),
    actor: fc.record({ id: text, name: text, roles: fc.array(text) }),
    tenant: text,
    summary: text,
    details: fc.jsonValue({ stringUnit: "binary" }),
    changes: fc.record({ before: text, after: fc.jsonValue() }),
    attributes: fc.dictionary(text, fc.jsonValue()),
  });
  const lines = fc.sample(event, { seed: 5, numRuns: 500 }).map((sent, position) => {
    const { time, encoded } = prepareEntry(sent, { tokenId: "t" }, createRedactor());
    const place = { chain: "c", sequence: 1, position, received_at: "2026-01-01 00:00:00.000", expires_at: FOREVER };
    return encodeRow({ kind: "event", time, ...place, token_id: "t", erased: false, seal: "" }, encoded);
  });
  await engine.insert("records", COLUMNS, `${lines.join("\n")}\n`);

  const rows = await engine.rows<Row & { leaf: string }>(
    sql`SELECT ${COLUMN_LIST}, ${LEAF_HASH} AS leaf FROM records ORDER BY position`,
  );
  expect(rows.map(({ leaf }) => leaf)).toEqual(lines.map(hashLeaf));
  expect(rows.map((row) => hashRow(toRow(JSON.parse(JSON.stringify(toEvent(row))))))).toEqual(lines.map(hashLeaf));
});

it.each([
  "ALTER TABLE records UPDATE action = 'x' WHERE true",
  "UPDATE records SET action = 'x' WHERE true",
  "ALTER TABLE records DELETE WHERE true",
  "DELETE FROM rejected_records WHERE true",
  "TRUNCATE TABLE records",
  "DROP TABLE records",
  "DROP DATABASE audit",
  "DETACH TABLE records",
  "RENAME TABLE records TO gone",
  "ALTER TABLE records DROP PARTITION 202601",
  "ALTER TABLE records MODIFY TTL received_at",
  "OPTIMIZE TABLE records FINAL DEDUPLICATE BY kind, time, chain, sequence, position, received_at",
  "CREATE OR REPLACE VIEW events AS SELECT 1",
])("refuses the everyday connection %s", async (statement) => {
  for (const connection of [engine, engine.writer]) {
    await expect(connection.execute(raw(statement))).rejects.toThrow("ACCESS_DENIED");
  }
});
