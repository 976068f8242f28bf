import { beforeAll, describe, expect, test } from "vitest";
import { BIN, spawnNode, startCollector, type TestCollector } from "../support/collector.js";
import { idsOf, numbered, openStream } from "./stream-client.js";

let collector: TestCollector;
beforeAll(async () => {
  collector = await startCollector();
});

function tail(args, token = collector.adminToken) {
  return spawnNode([BIN, "tail", ...args], { env: { AUDIT_URL: collector.url, AUDIT_TOKEN: token } });
}

describe("the live stream", () => {
  test("gives what is stored from now on, as the API does, whatever the events' own times", async () => {
    await collector.record({ action: "live.before" });
    const stream = await openStream(collector, { action: "live.*", filter: "NOT outcome:failure" });
    const stored = await collector.record([
      { action: "live.one", summary: "two\n\nid: lines\r\u2028", details: { nested: [1] } },
      { action: "live.skipped", outcome: "failure" },
      { action: "other" },
      { action: "live.old", time: "2001-01-01T00:00:00.123456789Z" },
    ]);
    await expect.poll(stream.events).toEqual([stored[0], stored[3]]);
    expect(stream.messages[0]).toMatchObject({ event: "position", retry: "1000" });
    await expect.poll(() => collector.events({ action: "audit.stream" })).toHaveLength(1);
  });

  test("resumes after any message, also within a commit that spans pages", async () => {
    const stream = await openStream(collector, { action: "resume" });
    const sent = numbered("resume", 2300);
    for (const [from, to] of [
      [0, 1000],
      [1000, 1001],
      [1001, 1300],
      [1300, 2300],
    ]) {
      await collector.record(sent.slice(from, to));
    }
    await expect.poll(stream.ids).toEqual(idsOf(sent));

    const fromStart = await openStream(collector, { action: "resume", lastEventId: stream.messages[0].id });
    await expect.poll(fromStart.ids).toEqual(idsOf(sent));
    for (const index of [0, 999, 1000, 1500]) {
      const lastEventId = stream.eventMessages()[index].id;
      const resumed = await openStream(collector, { action: "resume" }, { lastEventId });
      await expect.poll(resumed.ids).toEqual(idsOf(sent.slice(index + 1)));
    }
  });

  test("replays from a time of receipt, and goes on", async () => {
    await collector.record({ id: "early", action: "replay" });
    const [{ receivedAt }] = await collector.record({ id: "late", action: "replay" });
    const stream = await openStream(collector, { action: "replay", from: receivedAt });
    await collector.record({ id: "new", action: "replay" });
    await expect.poll(stream.ids).toEqual(["late", "new"]);
  });

  test("shows a tenant's token that tenant alone, also with an admin's id", async () => {
    const token = await collector.createToken({ role: "read", tenant: "acme" });
    const lastEventId = (await openStream(collector)).messages[0].id;
    const stream = await openStream(collector, { filter: "tenant:globex OR action:*" }, { token, lastEventId });
    await collector.record([
      { action: "tenant.write", tenant: "globex" },
      { action: "tenant.write" },
      { id: "own", action: "tenant.write", tenant: "acme" },
    ]);
    await expect.poll(stream.ids).toEqual(["own"]);
    expect((await collector.request("/api/v1/stream?tenant=globex", { token })).status).toBe(403);
  });

  test("ends when its token is revoked", async () => {
    const { body } = await collector.request("/api/v1/tokens", { body: { name: "short", role: "read" } });
    const stream = await openStream(collector, { action: "revoked" }, { token: body.token });
    const command = tail(["--action", "revoked"], body.token);
    await expect.poll(() => command.output.stderr).toContain("Following");
    await collector.request(`/api/v1/tokens/${body.id}`, { method: "DELETE" });
    await collector.record({ action: "revoked" });
    await stream.ended;
    expect(stream.events()).toEqual([]);
    expect(stream.messages.at(-1)).toEqual({
      event: "problem",
      data: { status: 401, detail: "The token was revoked." },
    });
    expect(await command.exited).toBe(1);
    expect(command.output.stderr).toContain("The token was revoked.");
  });

  test.each([
    ["actr=u_1", /actr.*nearest is actor/],
    ["filter=(", /at character/],
    ["lastEventId=0194f3a2", /Last-Event-ID is not/],
    ["from=soon", /parameter from/],
  ])("refuses %s before it begins", async (query, message) => {
    const { status, body } = await collector.request(`/api/v1/stream?${query}`);
    expect([status, body.detail]).toEqual([400, expect.stringMatching(message)]);
  });

  test("allows a token 16 streams, and frees the place of one that is closed", async () => {
    const token = await collector.createToken({ role: "read" });
    const streams = await Promise.all(Array.from({ length: 16 }, () => openStream(collector, {}, { token })));
    const probe = async () => (await collector.request("/api/v1/stream?lastEventId=x", { token })).status;
    expect(await probe()).toBe(429);
    streams[0].close();
    await expect.poll(probe).toBe(400);
  });
});

describe("tail", () => {
  test("prints a table in which an event's control characters are harmless, from --since on", async () => {
    await collector.record({ id: "t1", action: "table.row", actor: { id: "eve\u001b[2J" } });
    const { output, child } = tail(["--action", "table.*", "--since", "1h"]);
    await expect.poll(() => output.stdout).toContain("t1");
    child.kill();
    const [header, row] = output.stdout.split("\n");
    expect(row).toContain("eve\\u001b[2J");
    expect(row.indexOf("success")).toBe(header.indexOf("OUTCOME"));
  });

  test("misses and repeats nothing across a restart, which an open stream does not hold up", async () => {
    const { output } = tail(["--action", "restart", "--json"]);
    const printed = () => output.stdout.split("\n").flatMap((line) => (line ? [JSON.parse(line).id] : []));
    await expect.poll(() => output.stderr).toContain("Following");
    await collector.record(numbered("restart", 2));
    await expect.poll(printed).toHaveLength(2);

    const stream = await openStream(collector);
    expect(await collector.stop()).toBe(0);
    expect(await stream.ended).not.toBe("cut");
    // On another port, so that these are stored while the command cannot connect.
    const elsewhere = await collector.startAgain({ port: 0 });
    await elsewhere.record(numbered("restart", 2, 2));
    await elsewhere.stop();
    collector = await collector.startAgain();
    await expect.poll(printed).toEqual(idsOf(numbered("restart", 4)));
  });
});
