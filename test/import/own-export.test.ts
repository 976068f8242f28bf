import { beforeAll, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { read } from "./read.js";

const FORMULAS = ["=1+1", "'quoted", "''", "-5", "@home", "\ttab", "\rreturn"];
const LOOKALIKES = [" padded ", "NULL", "\\N", 'a,"b"\r\nc', "42.0", '{"a":1}', "1.23457E+18", "\ufffd", "Total"];
const EVENTS = [
  ...[...FORMULAS, ...LOOKALIKES].map((text, index) => ({
    id: index === 0 ? "1" : text,
    time: "2017-09-11T19:55:05.123456789Z",
    action: `${text}.do`,
    actor: { id: text, roles: [text] },
    summary: text,
    details: index % 2 === 0 ? text : { z: text, empty: "", nothing: null, big: "12345678901234567890" },
  })),
  {
    action: "user.edit",
    outcome: "unknown",
    changes: { before: { password: "a" }, after: { password: "b" } },
    details: -1,
  },
  {
    action: "bare",
    details: null,
    attributes: { a: [1] },
    resource: { id: "r" },
    traceId: "ab".repeat(16),
    client: { userAgent: "x" },
  },
];

let collector: TestCollector;
let contents: object[];
beforeAll(async () => {
  collector = await startCollector();
  const stored = await collector.record(EVENTS);
  contents = stored.map(({ receivedAt, expiresAt, tokenId, commit, ...content }) => content);
});

test.each(["csv", "jsonl", "json"])(
  "an export as %s gives back each event to the letter, and adds nothing",
  async (format) => {
    const { bytes } = await collector.request(`/api/v1/export?format=${format}`);
    const { events, problems } = await read(bytes);
    expect(problems).toEqual([]);
    for (const content of contents) expect(events).toContainEqual(content);
    expect(events.map(({ action }) => action)).toContain("server.start");

    const { code, stdout, stderr } = await collector.cli(["import", "--json"], { input: bytes });
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(JSON.parse(stdout)).toMatchObject({ stored: 0, repeated: events.length, bad: 0 });
  },
);
