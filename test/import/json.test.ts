import fc from "fast-check";
import { expect, test } from "vitest";
import { ImportProblem } from "../../collector/import/problem.js";
import { jsonLines, read } from "./read.js";

const ROWS = [
  { ts: 1709284500, action: "order.create", items: [{ sku: '}]"\\' }] },
  { items: [{ sku: "b" }], ts: 1709284501, action: "order.pay" },
];
const actions = ({ events }: Awaited<ReturnType<typeof read>>) => events.map(({ action }) => action).join("");

test.each([
  ["an array", JSON.stringify(ROWS)],
  ["an indented array", JSON.stringify(ROWS, null, 2)],
  ["indented objects, as jq prints them", ROWS.map((row) => JSON.stringify(row, null, 2)).join("\n")],
  ["a page of an API", JSON.stringify({ total: 2, meta: { page: 1 }, data: ROWS, links: { next: null } })],
  ["one envelope after another", ROWS.map((row) => JSON.stringify({ Records: [row] })).join("")],
  [
    "lines with a mark, a comment, a fence and gaps",
    `\ufeff// March\n\`\`\`json\n${jsonLines(ROWS).replace("\n", "\r\n \r\n")}\`\`\`\n`,
  ],
  ["lines with seals between them", jsonLines([{ seal: "note" }, ROWS[0], { seal: "note" }, ROWS[1]])],
])("%s gives the events that JSON Lines give", async (_, content) => {
  const { events, problems } = await read(content, { chunkSize: 5 });
  expect(problems).toEqual([]);
  expect(events).toHaveLength(2);
  expect(events).toEqual((await read(jsonLines(ROWS))).events);
});

test("each bad line is reported, without its text, and the lines around it are read", async () => {
  const content = `ail of a line"}
{"action":"a"}
{"action":"cut
{"action":"b"}
{"action":"x",
{"action":"c"}
{"action":
{"action":"d"}
{"password":hunter2}
42
{"user":"no action"}
{"action":"e"}
{"act`;
  const result = await read(content);
  expect(actions(result)).toBe("abcde");
  expect(result.problems.map((problem) => Number.parseInt(problem, 10))).toEqual([1, 3, 5, 7, 9, 10, 11, 13]);
  expect(result.problems.join()).not.toContain("hunter2");
});

test("a broken member of an indented array costs only itself", async () => {
  const content = JSON.stringify([{ action: "a" }, { action: "x", b: { c: 1 } }, null, { action: "b" }], null, 2);
  const result = await read(content.replace('"x"', '"x'));
  expect(actions(result)).toBe("ab");
  expect(result.problems).toEqual([expect.stringMatching(/^5: /), "11: it is not a JSON object."]);
});

test("an array that is cut short gives its whole members, and says so", async () => {
  const result = await read('[{"action":"a"},{"action":"b"},');
  expect(actions(result)).toBe("ab");
  expect(result.problems).toEqual([expect.stringContaining("ends inside the array")]);
});

test("a row past 16 MiB, or nested without end, is refused and the next is read", async () => {
  const deep = `{"action":"x","a":${'{"a":'.repeat(100_000)}1${"}".repeat(100_001)}`;
  const result = await read(`{"action":"${"x".repeat(17 * 2 ** 20)}"}\n${deep}\n{"action":"a"}\n`);
  expect(actions(result)).toBe("a");
  expect(result.problems).toEqual([expect.stringContaining("16 MiB"), expect.stringMatching(/^2: /)]);
});

test("integers beyond 2^53 keep their digits", async () => {
  const { events } = await read('{"action":"a","ts":1709284500123456789,"userId":1234567890123456789}');
  expect(events[0]).toMatchObject({ time: "2024-03-01T09:15:00.123456789Z", actor: { id: "1234567890123456789" } });
});

test("JSON that went through PostgreSQL's COPY is named, and read with --escapes", async () => {
  const content = jsonLines([{ action: "a", message: 'say "hi"\n!' }]).replaceAll("\\", "\\\\");
  expect([...(await read(content)).notices].join()).toContain("--escapes backslash");
  expect((await read(content, { escapes: "backslash" })).events[0].summary).toBe('say "hi"\n!');
});

test("a damaged file ends in rows or a message, never in a crash", async () => {
  const seeds = [
    jsonLines(ROWS),
    JSON.stringify({ Records: ROWS }, null, 1),
    'ts,action,meta\n1709284500,a,"{""b"":1}"\n',
  ];
  const edit = fc.tuple(fc.nat(200), fc.nat(3), fc.constantFrom(...'{}[]",:\\\n\r\t|\0x', ""));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...seeds), fc.array(edit, { maxLength: 6 }), async (seed, edits) => {
      const content = edits.reduce(
        (text, [at, length, put]) => text.slice(0, at) + put + text.slice(at + length),
        seed,
      );
      await read(content).catch((error) => expect(error).toBeInstanceOf(ImportProblem));
    }),
    { seed: 4, numRuns: 400 },
  );
});
