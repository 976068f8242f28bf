// What each released version stored, opened by this one. scripts/fixtures.js makes a version's folder.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { ROOT, runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";

const FIXTURES = join(ROOT, "test/fixtures");
const SENDERS_ONLY = { filter: "NOT service:otel-audit", order: "asc" };

describe.each(readdirSync(FIXTURES))("the files of %s", (version) => {
  const file = (name: string) => join(FIXTURES, version, name);
  const archive = readdirSync(file("archive")).map((name) => file(`archive/${name}`));
  const keys = ["--key", file("keys.txt")];
  const exported = readFileSync(file("events.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

  describe("the backup", () => {
    let collector: TestCollector;

    beforeAll(async () => {
      const data = join(scratchDirectory(), "data");
      expect(await runCli(["restore", file("backup.tar"), "--data", data, ...keys])).toMatchObject({ code: 0 });
      collector = await startCollector({ data, env: { AUDIT_ADMIN_TOKEN: "the-admin-token-of-the-fixtures" } });
    });

    test("holds every event as it was exported then", async () => {
      expect(exported.map(({ id }) => id)).toEqual(["full", "erased", "last"]);
      expect(await collector.events(SENDERS_ONLY)).toMatchObject(exported);
    });

    test("knows a repeat, goes on with its chain, and verifies against the checkpoint", async () => {
      const { body } = await collector.request("/api/v1/events", { body: [exported[0], { action: "goes.on" }] });
      expect(body).toMatchObject({ stored: 1, repeated: 1 });
      expect(body.events[1].commit.chain).toBe(exported[0].commit.chain);
      expect(await collector.cli(["verify", "--checkpoint", file("checkpoint.txt")])).toMatchObject({ code: 0 });
    });
  });

  test("the archive and the proof verify offline", async () => {
    expect(await runCli(["verify", ...keys, "--archive", ...archive])).toMatchObject({ code: 0 });
    expect(await runCli(["verify", ...keys, "--proof", file("proof.json")])).toMatchObject({ code: 0 });
  });

  test("the archive is imported with every field", async () => {
    const collector = await startCollector();
    expect(await collector.cli(["import", ...archive])).toMatchObject({ code: 0 });
    const { receivedAt, tokenId, commit, ...sent } = exported[0];
    expect((await collector.request("/api/v1/events/full")).body).toMatchObject(sent);
  });
});
