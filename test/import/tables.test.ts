import { gzipSync } from "node:zlib";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { splitRow } from "../../collector/import/read/cells.js";
import { read } from "./read.js";

const ROWS = [
  ["time", "action", "user_id", "success", "message"],
  ["2024-03-01T09:15:00Z", "user.login", "zoë", "true", "first try"],
  ["2024-03-02T10:00:00Z", "key.revoke", "", "false", "costs 5 €"],
];
const join = (delimiter: string, end = "\n", rows = ROWS) => rows.map((row) => row.join(delimiter) + end).join("");
const nulls = (word: string) => ROWS.map((row) => row.map((cell) => cell || word));
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const boxed = (rows: string[][]) => rows.map((row) => `| ${row.join(" | ")} |\n`).join("");
const CLEAN = join(",");
const [HEADER, FIRST, SECOND] = CLEAN.split("\n");
const RULE = "+------+--------+\n";
const QUOTED = ROWS.map((row) => row.map((cell) => `"${cell}"`));
const REVERSED = ROWS.map((row) => row.toReversed());

test("a clean table gives its events", async () => {
  expect((await read(CLEAN)).events).toMatchObject([
    { time: "2024-03-01T09:15:00.000Z", action: "user.login", actor: { id: "zoë" }, outcome: "success" },
    { time: "2024-03-02T10:00:00.000Z", action: "key.revoke", outcome: "failure", summary: "costs 5 €" },
  ]);
});

describe("a table gives the same events, ids included", () => {
  test.each<[string, string | Buffer]>([
    ["with a byte-order mark and Windows line ends", `\ufeff${join(",", "\r\n")}`],
    ["with old Mac line ends", join(",", "\r")],
    ["without a last line end", CLEAN.trimEnd()],
    ["as Excel's Unicode Text", utf16(`\ufeff${join("\t", "\r\n")}`)],
    ["in big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["in UTF-16 without a mark", utf16(CLEAN)],
    ["gzipped in two members", Buffer.concat([gzipSync(`${HEADER}\n${FIRST}\n`), gzipSync(`${SECOND}\n`)])],
    ["with semicolons and a sep line", `sep=;\n${join(";")}`],
    ["with a space after each comma", join(", ")],
    ["with every cell quoted", join(",", "\n", QUOTED)],
    ["with its columns reversed", join(",", "\n", REVERSED)],
    ["with a delimiter after each row", join(",", ",\n")],
    ["under a title", `Audit log, March\nUser,admin\n\n${CLEAN}`],
    ["with empty rows and totals", `${HEADER}\n\n${FIRST}\n,,,,\n   \n${SECOND}\nTotal,,2,,\n`],
    ["with its header repeated", `${HEADER}\n${FIRST}\n\ufeff${HEADER}\n${SECOND}\n`],
    ["with words in its header and TRUE", CLEAN.replace("user_id", "User ID ").replace("true", "TRUE")],
    ["with its times spelt another way", CLEAN.replace("2024-03-01T09:15:00Z", "2024-03-01 14:45:00+05:30")],
    ["from mysql --batch", join("\t", "\n", nulls("NULL"))],
    [
      "from mysql's shell",
      `${RULE}${boxed(ROWS.slice(0, 1))}${RULE}${boxed(nulls("NULL").slice(1))}${RULE}2 rows in set (0.00 sec)\n`,
    ],
    ["from psql's shell", ` ${join(" | ").replace("\n", "\n-----+-----\n")}(2 rows)\n`],
    ["from PostgreSQL's COPY", join("\t", "\n", nulls("\\N"))],
    [
      "from pg_dump",
      `--\n-- PostgreSQL database dump\n--\nCOPY public.log ("time", action, user_id, success, message) FROM stdin;\n${join("\t", "\n", nulls("\\N").slice(1))}\\.\n\nSELECT 1;\n`,
    ],
  ])("%s", async (_, content) => {
    const { events, problems } = await read(content, { chunkSize: 3 });
    expect(problems).toEqual([]);
    expect(events).toEqual((await read(CLEAN)).events);
  });

  test("without a header, given its columns", async () => {
    const content = join(";", "\n", ROWS.slice(1));
    await expect(read(content)).rejects.toThrow("--columns");
    expect((await read(content, { columns: ROWS[0] })).events).toEqual((await read(CLEAN)).events);
  });

  test("in a code page, once it is named", async () => {
    const content = Buffer.from(CLEAN.replace("€", "\x80"), "latin1");
    expect((await read(content)).problems).toEqual([
      expect.stringMatching(/^2: .*not UTF-8.*--encoding/),
      expect.stringMatching(/^3: /),
    ]);
    expect((await read(content, { encoding: "windows-1252" })).events).toEqual((await read(CLEAN)).events);
  });
});

test("a real replacement character is kept beside a row with a stray byte", async () => {
  const { events, problems } = await read(Buffer.concat([Buffer.from("action\n\ufffd\nb"), Buffer.of(0xe9, 10)]));
  expect(events.map(({ action }) => action)).toEqual(["\ufffd"]);
  expect(problems).toEqual([expect.stringMatching(/^3: /)]);
});

test("a bad row costs only itself, and lines are counted through quoted line breaks", async () => {
  const rows = [
    "action,message",
    'a,"two\r\nlines"',
    'b,"never closed',
    "c,fine",
    'd,"quoted"',
    "e,too,many",
    "f",
    'g,5" disk',
  ];
  const { events, lines, problems } = await read(rows.join("\r\n"));
  expect(events.map(({ summary }) => summary)).toEqual(["two\r\nlines", "fine", "quoted", '5" disk']);
  expect(lines).toEqual([2, 5, 6, 9]);
  expect(problems).toEqual([
    expect.stringMatching(/^4: a quoted cell is not closed/),
    expect.stringMatching(/^7: it has 3 cells and the header has 2/),
    expect.stringMatching(/^8: it has 1 cell and/),
  ]);
});

test("backslashes are escapes where a database wrote the file, and text elsewhere", async () => {
  const plain = await read("action\tuser\na\tCORP\\tom\n");
  expect(plain.events[0].actor.id).toBe("CORP\\tom");
  expect([...plain.notices].join()).toContain("--escapes backslash");

  const copied = await read("action\tuser\tmessage\na\tCORP\\\\tom\tx\\ny\nb\t\\N\t\\N\n");
  expect(copied.events[0]).toMatchObject({ actor: { id: "CORP\\tom" }, summary: "x\ny" });

  const outfile = await read('"a","say \\"hi\\"",\\N\n', { columns: ["action", "message", "user"] });
  expect(outfile.events[0].summary).toBe('say "hi"');
});

test("two columns of one name, and one without, keep their values", async () => {
  const { events } = await read("action,note,note,,__proto__\na,1,2,3,4\n");
  expect(JSON.stringify(events[0].details)).toBe('{"note":"1","note_3":"2","column_4":"3","__proto__":"4"}');
});

test("a cell that psql wrapped is reported, not cut short", async () => {
  const { events, problems } = await read(
    " action | message\n--------+--------\n a      | two    +\n        | lines\n",
  );
  expect(events).toEqual([]);
  expect(problems[0]).toContain("psql --csv");
});

test.each([
  ["", "it is empty"],
  ["PK\x03\x04 and so on", "Save the sheet as CSV"],
  ["INSERT INTO log (time, action, user) VALUES (1, 2, 3);\n", "SQL dump"],
  ["-[ RECORD 1 ]---\naction | a\nuser   | b\n", "psql --csv"],
  ["wer;was\nada;anmelden\n", "(it has: wer, was). Name that column with --map action=COLUMN"],
  ["1,ada,a\n2,bob,event\n3,eve,b\n", "--columns"],
])("the file %j is refused with the way out", async (content, advice) => {
  await expect(read(content)).rejects.toThrow(advice);
});

test("cells are split as csv-parse splits them", () => {
  const cell = fc.string({ unit: fc.constantFrom('"', ",", "\n", "\r", " ", "\\", "a", "é") });
  const write = (text: string) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  fc.assert(
    fc.property(fc.array(cell, { minLength: 2 }), (cells) => {
      const line = `${cells.map(write).join(",")}\r\n`;
      const split = splitRow(`${line}next`, true, { delimiter: ",", quotes: "strict", backslashes: false });
      expect(split).toMatchObject({ length: line.length, cells: parse(line)[0].map((text) => ({ text })) });
    }),
    { seed: 4, numRuns: 500 },
  );
});

test("a long table is read alike wherever its chunks end", async () => {
  const content = `action,message\r\n${'a,"é ""x""\r\ny"\r\n'.repeat(20_000)}`;
  const { events, lines } = await read(content, { chunkSize: 7 });
  expect(new Set(events.map(({ summary }) => summary))).toEqual(new Set(['é "x"\r\ny']));
  expect([lines.length, lines.at(-1)]).toEqual([20_000, 40_000]);
});
