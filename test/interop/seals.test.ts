import { execFileSync } from "node:child_process";
import { beforeAll, expect, it } from "vitest";
import { startCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { goBuild } from "./go-build.js";

let program: string;
let keys: string[];
let notes: string[];
const proofs = [];

function askGo(input: object): string[] {
  return execFileSync(program, { input: JSON.stringify({ keys, ...input }), encoding: "utf8" })
    .trimEnd()
    .split("\n");
}

beforeAll(async () => {
  program = await goBuild("test/interop/seal-check");
  const ttl_rules = [{ tenant: "bank", ttl: "forever" }];
  const collector = await startCollector({ config: { exporters: { clickhouse: { ttl_rules } } } });
  const event = (index) => ({
    action: "invoice.void",
    time: "2026-03-01T10:00:00.123456789Z",
    tenant: index % 3 === 0 ? "bank" : "acme",
    actor: {
      id: `u_${index}`,
      type: "user",
      name: "Zoë O'Hara",
      email: `${index}@example.com`,
      roles: ["a'b", "c\\d"],
    },
    target: { type: "invoice", id: "in_9", name: "March" },
    summary: "tab\t, line\n, zero\0 and 😀",
    error: { type: "E", message: "no" },
    changes: { before: { sum: 1.5 }, after: { sum: 1e21 } },
    details: { quote: '"', list: [null, true] },
    client: { ip: `203.0.113.${index}`, userAgent: "curl" },
    attributes: { region: "eu" },
  });
  const stored = [];
  for (const size of [1, 2, 5, 13]) {
    stored.push(...(await collector.record(Array.from({ length: size }, (_, index) => event(index)))));
    if (size === 2) await collector.cli(["key", "rotate"]);
  }
  await collector.cli(["erase", "--actor", "u_7"]);
  for (const { id } of stored) proofs.push((await collector.request(`/api/v1/events/${id}/proof`)).body);
  const { checkpoint } = (await collector.request("/api/v1/verify", { body: {} })).body;
  keys = (await collector.request("/api/v1/keys")).body.trusted.map((line) => line.split(" ")[0]);
  await collector.stop();
  const seals = await queryStopped(collector.data, "SELECT seal FROM audit.records WHERE kind = 'seal'");
  notes = [checkpoint, ...seals.map(({ seal }) => seal)];
});

it("writes seals and checkpoints that Go's sumdb/note opens, under both keys", () => {
  expect(keys).toHaveLength(2);
  expect(askGo({ notes })).toEqual(notes.map(() => "ok"));
  expect(askGo({ notes: [notes[1].replace("commit", "Commit")] })[0]).toContain("invalid signature");
});

it("gives proofs that Go's sumdb/tlog accepts, for amended commits too, and not for a changed event", () => {
  expect(proofs.filter(({ seal }) => seal.includes("\namend ")).length).toBeGreaterThan(0);
  expect(askGo({ proofs })).toEqual(proofs.map(() => "ok"));
  const changed = proofs.map((proof) => ({ ...proof, event: { ...proof.event, outcome: "failure" } }));
  expect(new Set(askGo({ proofs: changed }))).toEqual(new Set(["bad: the event is in no tree of its commit"]));
});
