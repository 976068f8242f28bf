// What every engine promises, run against each of them.
import { createHash, randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { clickHouseSchema } from "../../collector/config/clickhouse.js";
import { FOREVER, toColumnTime } from "../../collector/store/column-time.js";
import { insertCommit, readLastSeal } from "../../collector/store/commits.js";
import { type Engine, QueryError } from "../../collector/store/engine.js";
import { findSame } from "../../collector/store/lookup.js";
import { migrate, readMigrations } from "../../collector/store/migrate.js";
import { openStore } from "../../collector/store/open.js";
import { insertRejected } from "../../collector/store/rejected.js";
import { COLUMN_LIST, COLUMNS, EMPTY_CONTENT, encodeContent } from "../../collector/store/row.js";
import { bind, raw, sql } from "../../collector/store/sql.js";
import { encodeLine } from "../../collector/store/tab-separated.js";
import { insertToken, readTokens } from "../../collector/store/tokens.js";
import { scratchDirectory } from "../support/collector.js";
import { SERVERS } from "./servers.js";

const AWKWARD = [
  "",
  " ",
  "it's",
  'say "no"',
  "a\tb\nc\r\n",
  "back\\slash\\",
  "\\N",
  "nul\0",
  "Zoë 🔑",
  "{p1:String}",
  "a&b=c+%20;--",
];
const EMBEDDED = {
  name: "the embedded engine",
  absent: false,
  start: async () => ({ config: {}, stop: async () => {} }),
};

/** A commit of events with these fields, as the commit path would hand it over. */
function commitOf(
  events: object[],
  { chain = randomUUID() as string, sequence = 1, token = randomUUID() as string } = {},
) {
  const now = Date.now();
  const time = toColumnTime(now, 9);
  const head = { sequence, time, seal: randomUUID() as string };
  const base = {
    ...EMPTY_CONTENT,
    time,
    chain,
    sequence,
    received_at: toColumnTime(now, 3),
    expires_at: FOREVER,
    token_id: "",
    erased: false,
  };
  const rows = events.map((event, position) => ({ ...base, kind: "event", seal: "", position, ...event }));
  const lines = [...rows, { ...base, kind: "seal", seal: head.seal, position: 0 }].map(
    (row) => `${encodeLine(row, COLUMNS)}\n`,
  );
  return {
    chain,
    previous: undefined,
    head,
    receivedAt: time,
    token,
    rows,
    text: Buffer.from(lines.join("")),
    times: rows.map((row) => row.time),
  };
}

for (const target of [EMBEDDED, ...SERVERS]) {
  describe.skipIf(target.absent)(target.name, () => {
    let server: Awaited<ReturnType<typeof target.start>>;
    let engine: Engine;
    const open = () => openStore(clickHouseSchema.parse(server.config), scratchDirectory());
    const countOf = async (chain: string) =>
      (await engine.rows<{ rows: number }>(sql`SELECT count() AS rows FROM records WHERE chain = ${bind(chain)}`))[0]
        .rows;

    beforeAll(async () => {
      server = await target.start();
      // On a server, three collectors find the database missing at the same moment.
      const [first, ...others] = await Promise.all(Array.from({ length: target === EMBEDDED ? 1 : 3 }, open));
      engine = first;
      await Promise.all(others.map((other) => other.close()));
    });
    afterAll(async () => {
      await engine?.close();
      await server?.stop();
    });

    test("has every migration, and needs no right to change tables once it has", async () => {
      const versions = await engine.rows(sql`SELECT DISTINCT version FROM schema_migrations ORDER BY version`);
      expect(versions).toEqual(readMigrations().map(({ version }) => ({ version })));
      await expect(migrate(engine, false)).resolves.toBeUndefined();
    });

    test("binds any text and gives it back unchanged, alone and in an array", async () => {
      for (const text of AWKWARD) expect(await engine.rows(sql`SELECT ${bind(text)} AS text`)).toEqual([{ text }]);
      for (const texts of [AWKWARD, Array(300).fill(AWKWARD).flat()]) {
        expect(await engine.rows(sql`SELECT ${bind(texts, "Array(String)")} AS texts`)).toEqual([{ texts }]);
      }
    });

    test("gives 64-bit integers as numbers, and times in UTC", async () => {
      expect(await engine.rows(sql`SELECT toUInt64(5000000000) AS big, toDateTime64(1.5, 3) AS time`)).toEqual([
        { big: 5_000_000_000, time: "1970-01-01 00:00:01.500" },
      ]);
    });

    test("applies a setting to its call alone", async () => {
      const query = sql`SELECT getSetting('max_block_size') AS size`;
      expect(await engine.rows(query, { settings: { max_block_size: 77 } })).toEqual([{ size: 77 }]);
      expect(await engine.rows(query)).not.toEqual([{ size: 77 }]);
    });

    test("streams a binary result byte for byte", async () => {
      const hash = createHash("sha256");
      for await (const chunk of engine.stream(sql`SELECT toUInt32(number) FROM numbers(300000)`, "RowBinary"))
        hash.update(chunk);
      const expected = Uint32Array.from({ length: 300_000 }, (_value, index) => index);
      expect(hash.digest("hex")).toBe(createHash("sha256").update(expected).digest("hex"));
    });

    test("throws where a stream fails after its first rows, and never passes the error on as data", async () => {
      const query = sql`SELECT number, throwIf(number = 900000) FROM numbers(1000000)`;
      const chunks = [];
      const reading = async () => {
        for await (const chunk of engine.stream(query, "TabSeparated", { settings: { max_threads: 1 } }))
          chunks.push(Buffer.from(chunk));
      };
      await expect(reading()).rejects.toMatchObject({ name: "QueryError", code: 395 });
      expect(chunks.length).toBeGreaterThan(0);
      expect(Buffer.concat(chunks).includes("xception")).toBe(false);
    });

    test("lets a reader leave an endless stream", async () => {
      for await (const _chunk of engine.stream(sql`SELECT number FROM numbers(1e12)`, "TabSeparated")) break;
      expect(await engine.rows(sql`SELECT 1 AS one`)).toEqual([{ one: 1 }]);
    });

    test("gives ClickHouse's code for a refusal and for a time limit", async () => {
      await expect(engine.rows(sql`SELECT * FROM no_such_table`)).rejects.toMatchObject({
        name: "QueryError",
        code: 60,
      });
      const slow = engine.rows(sql`SELECT sum(sleepEachRow(0.05)) FROM numbers(400)`, {
        settings: { max_execution_time: 0.2, max_block_size: 1 },
      });
      await expect(slow).rejects.toMatchObject({ name: "QueryError", code: 159 });
    });

    test("prints a stored row as the very line that was inserted, which seals rest on", async () => {
      const commit = commitOf(
        AWKWARD.map((text) => ({ id: randomUUID(), summary: text, actor_roles: [text], tenant: text })),
      );
      expect(await insertCommit(engine, commit)).toBe("stored");
      const stored = await engine.bytes(
        sql`SELECT ${COLUMN_LIST} FROM records WHERE chain = ${bind(commit.chain)} ORDER BY kind, position`,
        "TabSeparated",
      );
      expect(Buffer.from(stored).toString()).toBe(commit.text.toString());
      expect(await readLastSeal(engine.writer, commit.chain)).toEqual(commit.head);
    });

    test("writes the largest commit as one part, and finds its ids again", async () => {
      const commit = commitOf(Array.from({ length: 20_000 }, () => ({ id: randomUUID(), summary: "x".repeat(600) })));
      expect(await insertCommit(engine, commit)).toBe("stored");
      const written = await engine.rows(
        sql`SELECT count() AS rows, uniqExact(_block_number) AS parts FROM records WHERE chain = ${bind(commit.chain)}`,
      );
      expect(written).toEqual([{ rows: 20_001, parts: 1 }]);
      const sought = commit.rows.map((row, index) => ({
        ...row,
        id: index < 5 ? row.id : randomUUID(),
        encoded: encodeContent(row),
      }));
      const found = await findSame(engine.writer, sought);
      expect(found.map(({ encoded }) => encoded).sort()).toEqual(
        sought
          .slice(0, 5)
          .map(({ encoded }) => encoded)
          .sort(),
      );
    });

    test.each([true, false])("finds events whose ids and tenants are awkward; with times: %s", async (isTimed) => {
      const events = AWKWARD.flatMap((tenant) => AWKWARD.map((id) => ({ tenant, id: `${isTimed}${id}`, summary: id })));
      const commit = commitOf(events);
      await insertCommit(engine, commit);
      const sought = commit.rows
        .slice(1)
        .map((row) => ({ ...row, time: isTimed ? row.time : undefined, encoded: encodeContent(row) }));
      const encodedOf = (rows) => rows.map(({ encoded }) => encoded).sort();
      expect(encodedOf(await findSame(engine.writer, sought))).toEqual(encodedOf(sought));
    });

    test("stores nothing of a commit whose last line is bad", async () => {
      const commit = commitOf([{ id: "a" }, { id: "b" }]);
      const text = Buffer.concat([commit.text, Buffer.from("event\tnot a time\n")]);
      await expect(insertCommit(engine, { ...commit, text })).rejects.toBeInstanceOf(QueryError);
      expect(await countOf(commit.chain)).toBe(0);
    });

    test("reads a token as revoked, and a rejected record once however often it came", async () => {
      const token = {
        hash: "h",
        id: "tok_1",
        name: "a\tname",
        kind: "api",
        role: "read",
        tenant: "",
        parent_id: "",
      } as const;
      const times = { created_at: 1, expires_at: 0 };
      for (const revoked_at of [0, 9, 0]) await insertToken(engine.writer, { ...token, ...times, revoked_at });
      expect(await readTokens(engine)).toEqual([{ ...token, ...times, revoked_at: 9 }]);

      const record = {
        token_id: "tok_1",
        tenant: "",
        code: "invalid",
        reason: "why",
        record: "{}",
        keepMillis: 3_600_000,
      };
      await insertRejected(engine.writer, [record]);
      await insertRejected(engine.writer, [record]);
      expect(await engine.rows(sql`SELECT reason FROM rejected`)).toEqual([{ reason: "why" }]);
    });

    test("answers from every view", async () => {
      await insertCommit(
        engine,
        commitOf([{ id: randomUUID(), action: "user.login", outcome: "failure", actor_id: "u", target_id: "t" }]),
      );
      const views = await engine.rows<{ name: string }>(
        sql`SELECT name FROM system.tables WHERE database = ${bind(engine.database)} AND engine = 'View' AND name != 'rejected'`,
      );
      expect(views.length).toBeGreaterThan(5);
      for (const { name } of views)
        expect(await engine.rows(raw(`SELECT * FROM ${name} LIMIT 1`)), name).toHaveLength(1);
    });

    test("changes rows through the privileged path", async () => {
      const commit = commitOf([{ id: randomUUID(), summary: "before" }]);
      await insertCommit(engine, commit);
      const row = sql`kind = 'event' AND chain = ${bind(commit.chain)}`;
      await engine.privileged((connection) =>
        connection.execute(sql`ALTER TABLE records UPDATE summary = ${bind("it's after")} WHERE ${row}`),
      );
      await expect
        .poll(() => engine.rows(sql`SELECT summary FROM records WHERE ${row}`))
        .toEqual([{ summary: "it's after" }]);
    });

    describe.skipIf(target === EMBEDDED)("shared between collectors", () => {
      test("refuses a commit whose place in the chain is taken", async () => {
        const first = commitOf([]);
        expect(await insertCommit(engine, first)).toBe("stored");
        expect(await insertCommit(engine, commitOf([{ id: randomUUID() }], { chain: first.chain }))).toBe("refused");
        expect(await countOf(first.chain)).toBe(1);
      });

      test("says so where the server dropped a commit for its token", async () => {
        const first = commitOf([]);
        await insertCommit(engine, first);
        const second = commitOf([{ id: randomUUID() }], { chain: first.chain, sequence: 2, token: first.token });
        expect(await insertCommit(engine, second)).toBe("dropped");
        expect(await countOf(first.chain)).toBe(1);
      });

      test("refuses a whole commit with an event that another chain has just stored", async () => {
        const event = { id: randomUUID(), time: "2026-01-01 00:00:00.000000001" };
        await insertCommit(engine, commitOf([event]));
        const second = commitOf([{ id: randomUUID() }, event]);
        expect(await insertCommit(engine, second)).toBe("refused");
        expect(await countOf(second.chain)).toBe(0);
        expect(await insertCommit(engine, commitOf([{ ...event, tenant: "another" }]))).toBe("stored");
      });

      test("keeps one of several commits that bring the same event at once", async () => {
        const event = { id: randomUUID(), time: "2026-01-01 00:00:00.000000002" };
        const results = await Promise.all([1, 2, 3, 4].map(() => insertCommit(engine, commitOf([event]))));
        expect(results.toSorted()).toEqual(["refused", "refused", "refused", "stored"]);
      });
    });
  });
}
