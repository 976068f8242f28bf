import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { runCli, startCollector, type TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { codesAt, filesBelow, filesHolding, verifyRunning, verifyStopped } from "./trail.js";

const alice = { id: "u_4711", type: "user", name: "Alíce O'Hara", email: "alice@example.com" };
const client = { ip: "203.0.113.77", userAgent: "Firefox/141" };
const time = "2026-03-01T10:00:00.123456789Z";
const VALUES = ["u_4711", "Hara", "alice@example", "ALICE@example", "alice%40", "203.0.113.77", "555-0199", "sess-77"];

const events = [
  {
    id: "acts",
    action: "invoice.pay",
    actor: alice,
    client,
    sessionId: "sess-77",
    target: { type: "invoice", id: "in_9", name: "March" },
    summary: "Alíce O'Hara paid\tin_9 from 203.0.113.77",
    error: { message: "mail to ALICE@example.com bounced" },
    details: { amount: 12, seats: { u_4711: "owner", u_47110: "guest" }, note: 'said "hi"\nu_4711' },
    attributes: { "url.query": "?to=alice%40example.com" },
  },
  {
    id: "target",
    action: "user.update",
    actor: { id: "u_bob", name: "Bob Ray" },
    client: { ip: "198.51.100.2" },
    target: { type: "user", id: alice.id, name: alice.name },
    changes: { before: { phone: "555-0199", plan: "free" }, after: { phone: "555-0100", plan: "pro" } },
  },
  { id: "mention", action: "mail.send", actor: { id: "mailer" }, details: { to: [alice.email, "bob@example.com"] } },
  { id: "typed", action: "user.login", outcome: "failure", actor: { email: alice.email }, client },
  { id: "bystander", action: "user.login", actor: { id: "u_47110", name: "Carol" }, summary: "u_47110 signed in" },
].map((event) => ({ ...event, time, tenant: "acme" }));

describe("erasing a person", () => {
  let collector: TestCollector;
  let before: object[];
  let dryRun: { stdout: string };
  let result: { stdout: string };
  const stored = async (id) => (await collector.request(`/api/v1/events/${id}`)).body;

  beforeAll(async () => {
    collector = await startCollector();
    before = await collector.record(events);
    await collector.record({ id: "elsewhere", action: "a", tenant: "globex", actor: { id: "u_5", name: "Dan Wu" } });
    await collector.record({ id: "here", action: "a", tenant: "acme", actor: { id: "u_5", name: "Dan Wu" } });
    await collector.request("/api/v1/events", { body: { ...events[0], action: "conflicts" } });
    await collector.events({ actor: alice.id });
    await collector.events({ q: alice.email });
    dryRun = await collector.cli(["erase", "--actor", alice.id, "--dry-run"]);
    expect(await stored("acts")).toEqual(before[0]);
    result = await collector.cli(["erase", "--actor", alice.id, "--reference", "DSR-12 for u_4711", "--json"]);
  });

  it("says in a dry run what it would do", () => {
    expect(dryRun.stdout).toContain(`Their names: "Alíce O'Hara"`);
    expect(dryRun.stdout).toMatch(/Would erase .*\(2 as actor, 1 as target, 3 mentioned\) and 1 rejected record\./);
  });

  it("keeps what happened and when, without the actor", async () => {
    expect(await stored("acts")).toEqual({
      ...before[0],
      actor: { id: "[erased]", type: "user" },
      client: undefined,
      sessionId: undefined,
      summary: "[erased] paid\tin_9 from [erased]",
      error: { message: "mail to [erased] bounced" },
      details: { amount: 12, seats: { "[erased]": "owner", u_47110: "guest" }, note: 'said "hi"\n[erased]' },
      attributes: { "url.query": "?to=[erased]" },
      erased: true,
    });
  });

  it("removes them as a target and where they are mentioned, and leaves other people", async () => {
    expect(await stored("target")).toMatchObject({
      actor: { id: "u_bob", name: "Bob Ray" },
      client: { ip: "198.51.100.2" },
      target: { type: "user", id: "[erased]" },
      changes: { before: { phone: "[erased]", plan: "free" }, changed: ["phone", "plan"] },
    });
    expect((await stored("mention")).details).toEqual({ to: ["[erased]", "bob@example.com"] });
    expect(await stored("bystander")).toEqual(before[4]);
  });

  it("leaves a sealed event that does not name them, and the trail verifies", async () => {
    const [event] = await collector.events({ action: "audit.erase" });
    expect(event.details).toMatchObject({ events: JSON.parse(result.stdout).events, reference: "DSR-12 for [erased]" });
    expect(await verifyRunning(collector)).toMatchObject({ ok: true, notices: [] });
  });

  it("still proves an erased event and its neighbour", async () => {
    for (const id of ["acts", "bystander"]) expect((await stored(`${id}/proof`)).verified).toBe(true);
  });

  it("takes a resend for a repeat", async () => {
    expect(await collector.record(events[0])).toMatchObject([{ erased: true, actor: { id: "[erased]" } }]);
  });

  it("keeps to one tenant where told to", async () => {
    await collector.cli(["erase", "--actor", "u_5", "--tenant", "acme"]);
    expect((await stored("here")).actor).toEqual({ id: "[erased]" });
    expect((await stored("elsewhere")).actor).toEqual({ id: "u_5", name: "Dan Wu" });
  });

  it("is for an admin of all tenants only", async () => {
    const tokens = [{ role: "read" }, { role: "admin", tenant: "acme" }].map(collector.createToken);
    for (const token of await Promise.all(tokens)) {
      for (const path of ["erase", "verify", "backup", "retention/apply", "keys/rotate"]) {
        expect((await collector.request(`/api/v1/${path}`, { token, body: {} })).status).toBe(403);
      }
    }
  });

  it("leaves none of their values in any table, mutation or file, and no replaced part", async () => {
    await collector.kill();
    const pattern = (value) => (value === "u_4711" ? /u_4711(?!0)/ : value);
    const unmutated = filesBelow(collector.data).filter((file) => /\/\d{6}_[1-3]_\d+_\d+\//.test(file));
    expect(unmutated).toEqual([]);
    for (const value of VALUES.slice(1)) expect(filesHolding(collector.data, value)).toEqual([]);
    const everything = await queryStopped(
      collector.data,
      `SELECT toString(tuple(*)) AS text FROM audit.records UNION ALL SELECT toString(tuple(*)) FROM audit.rejected_records
        UNION ALL SELECT command FROM system.mutations`,
    );
    const text = JSON.stringify(everything);
    expect(text).toContain("UPDATE erased");
    for (const value of VALUES) expect(text).not.toMatch(pattern(value));
  });

  it("notices when the erased values are put back", async () => {
    const where = "WHERE id = 'here'";
    await queryStopped(
      collector.data,
      `ALTER TABLE audit.records UPDATE actor_id = 'u_5', actor_name = 'Dan Wu', erased = false ${where}`,
    );
    expect((await verifyStopped(collector.data)).findings).toMatchObject([{ code: "events_altered" }]);
  });
});

describe("an erasure over a commit that was tampered with", () => {
  it("is refused, and with --skip-damaged leaves the tampering in sight", async () => {
    const collector = await startCollector();
    const [{ commit }] = await collector.record(events);
    await collector.record({ id: "sound", action: "a", actor: alice });
    await collector.stop();
    const { data } = collector;
    await queryStopped(data, "ALTER TABLE audit.records UPDATE action = 'covered.up' WHERE id = 'bystander'");

    const refused = await runCli(["erase", "--data", data, "--actor", alice.id]);
    expect(refused.stderr).toContain(`do not verify. Commit ${commit.sequence} of chain`);
    expect(refused.code).toBe(1);
    expect(existsSync(join(data, "pending-operation.json"))).toBe(false);

    const skipped = await runCli(["erase", "--data", data, "--actor", alice.id, "--skip-damaged", "--json"]);
    expect(JSON.parse(skipped.stdout)).toMatchObject({ events: 1, damaged: [{ sequence: commit.sequence }] });
    expect(codesAt(await verifyStopped(data), commit.sequence)).toEqual(["events_altered"]);
  });
});
