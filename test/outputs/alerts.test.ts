import fc from "fast-check";
import { Webhook } from "standardwebhooks";
import { beforeAll, describe, expect, test } from "vitest";
import { Windows } from "../../collector/outputs/alerts/windows.js";
import { startCollector, type TestCollector } from "../support/collector.js";
import { QUICK_RETRY, SECRET, startReceiver, statusOf } from "./receiver.js";

let receiver: Awaited<ReturnType<typeof startReceiver>>;
let collector: TestCollector;

beforeAll(async () => {
  receiver = await startReceiver();
  const webhook = (path, more) => ({ endpoint: receiver.url + path, retry_on_failure: QUICK_RETRY, ...more });
  const exporters = {
    "alert/logins": {
      description: "Failed logins",
      filter: "action:user.login AND outcome:failure",
      group_by: "ip",
      threshold: 5,
      window: "1m",
      cooldown: "1h",
      webhook: webhook("/logins", { secret: SECRET }),
    },
    "alert/root": { filter: "action:root.*", webhook: webhook("/slack", { format: "slack" }) },
    "alert/cooling": { filter: "action:cooling", group_by: ["attributes.http.route"], cooldown: "1s" },
    "alert/greedy": { filter: "action:alert.* OR action:seed" },
    "alert/jealous": { filter: "target.id:greedy" },
  };
  collector = await startCollector({ config: { exporters } });
});

const START = Date.now() - 3_600_000;

function logins(ip, seconds, outcome = "failure") {
  const at = (second) => new Date(START + second * 1000).toISOString();
  return seconds.map((second) => ({ action: "user.login", outcome, client: { ip }, time: at(second) }));
}

/** The rule's alerts, oldest first, once it has seen all that is stored. */
async function alertsOf(rule) {
  await expect.poll(async () => (await statusOf(collector, `alert/${rule}`)).state).toBe("idle");
  return collector.events({ action: "alert.fire", targetId: rule, service: "otel-audit", order: "asc" });
}

describe("a threshold", () => {
  test("is not reached by too few, too slow, successful or scattered events, nor by those without the key", async () => {
    await collector.record([
      ...logins("198.51.100.1", [0, 1, 2, 3]),
      ...logins("198.51.100.1", [4], "success"),
      ...logins("198.51.100.2", [0, 20, 40, 60, 80, 100, 120]),
      ...[3, 4, 5, 6, 7].flatMap((host) => logins(`198.51.100.${host}`, [0])),
      ...logins(undefined, [0, 1, 2, 3, 4]),
    ]);
    expect(await alertsOf("logins")).toEqual([]);
  });

  test("fires once, as an event and as a signed webhook, on five events in a minute that arrive in any order", async () => {
    await collector.record(logins("203.0.113.9", [70, 50]));
    const stored = await collector.record(logins("203.0.113.9", [110, 55, 65, 66, 67, 68, 69, 71, 72]));
    const alerts = await alertsOf("logins");
    expect(alerts).toMatchObject([
      {
        summary: "Failed logins: 5 events within 1m for client.ip 203.0.113.9",
        details: { key: { "client.ip": "203.0.113.9" }, threshold: 5, windowSeconds: 60, event: { id: stored[2].id } },
      },
    ]);
    await expect.poll(() => receiver.taken("/logins")).toHaveLength(1);
    const [{ text, headers }] = receiver.taken("/logins");
    expect(new Webhook(SECRET).verify(text, headers)).toMatchObject({ type: "audit.alert", data: alerts[0] });
  });

  test("is recorded while its webhook is down; counts, cool-downs and the unsent alert outlast a kill", async () => {
    receiver.answer = () => ({ status: 503 });
    await collector.record(logins("203.0.113.10", [0, 1, 2, 3, 4]));
    expect(await alertsOf("logins")).toHaveLength(2);
    await collector.kill();

    receiver.answer = () => undefined;
    collector = await collector.startAgain();
    await collector.record([...logins("198.51.100.1", [5]), ...logins("203.0.113.9", [200, 201, 202, 203, 204])]);
    const alerts = await alertsOf("logins");
    expect(alerts.map(({ details }) => details.key["client.ip"])).toEqual([
      "203.0.113.9",
      "203.0.113.10",
      "198.51.100.1",
    ]);
    await expect.poll(() => [...new Set(receiver.takenIds("/logins"))]).toEqual(alerts.map(({ id }) => id));
  });
});

describe("an alert on a match", () => {
  test("fires for each event, and keeps the event's text plain in Slack", async () => {
    const hostile = "<!channel> *bold* <https://evil.example|click> & more\nlines";
    await collector.record([
      { action: "root.login", actor: { id: hostile } },
      { action: "root.logout", tenant: "&".repeat(900) },
    ]);
    await expect.poll(() => receiver.taken("/slack")).toHaveLength(2);
    const [first, second] = receiver.taken("/slack");
    expect(first.json.text).toBe("Audit alert: root");
    expect(first.json.blocks[1].text).toEqual({
      type: "plain_text",
      emoji: false,
      text: "root.login by &lt;!channel&gt; *bold* &lt;https://evil.example|click&gt; &amp; more lines",
    });
    expect(first.text).not.toMatch(/[<>]|mrkdwn/);
    expect(second.json.blocks[2].elements[0].text).toMatch(/^.{2800,2990}&amp;…$/);
  });

  test("is quiet for its key during the cool-down, and then says how many it held back", async () => {
    const call = (route) => ({ action: "cooling", attributes: { "http.route": route } });
    const [{ receivedAt }] = await collector.record([call("/a"), call("/a"), call("/b"), call("/a")]);
    await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(receivedAt) + 1000);
    await collector.record(call("/a"));
    expect((await alertsOf("cooling")).map(({ summary }) => summary)).toEqual([
      "cooling for attributes.http.route /a",
      "cooling for attributes.http.route /b",
      "cooling for attributes.http.route /a (2 more during the cool-down)",
    ]);
  });

  test("is fed by no alert, and a sender cannot pass an event off as one", async () => {
    const [genuine] = await alertsOf("root");
    await collector.record([
      { action: "seed" },
      { id: `${genuine.id}x`, action: "alert.fire", target: genuine.target },
    ]);
    await expect.poll(() => alertsOf("greedy")).toHaveLength(2);
    expect(await alertsOf("jealous")).toEqual([]);
    expect(await alertsOf("greedy")).toHaveLength(2);
    await expect.poll(() => statusOf(collector, "alert/root:webhook")).toMatchObject({ state: "idle", delivered: 2 });
  });

  test("loses a person's id in an erasure", async () => {
    await collector.record({ action: "root.login", actor: { id: "u_forget_me" } });
    expect(JSON.stringify(await alertsOf("root"))).toContain("u_forget_me");
    expect(await collector.cli(["erase", "--actor", "u_forget_me"])).toMatchObject({ code: 0 });
    expect(JSON.stringify(await alertsOf("root"))).not.toContain("u_forget_me");
  });
});

describe("the windows", () => {
  test("first fire exactly when some window holds the threshold, in any order of arrival", () => {
    const times = fc.array(fc.nat(200), { maxLength: 40 });
    const property = fc.property(
      times,
      fc.integer({ min: 2, max: 6 }),
      fc.nat(40),
      (arrivals, threshold, windowMillis) => {
        const windows = new Windows({ threshold, windowMillis, cooldownMillis: 0 });
        const isFull = (seen) =>
          seen.some(
            (start) => seen.filter((time) => time >= start && time <= start + windowMillis).length >= threshold,
          );
        const fired = arrivals.findIndex((time) => windows.add({ key: "k", time, receivedAt: 0 }));
        expect(fired).toBe(arrivals.findIndex((_, index) => isFull(arrivals.slice(0, index + 1))));
      },
    );
    fc.assert(property, { seed: 8, numRuns: 500 });
  });

  test("count a page once where its alerts could not be stored at first", () => {
    const windows = new Windows({ threshold: 3, windowMillis: 10, cooldownMillis: 10 });
    const add = () => windows.add({ key: "k", time: 0, receivedAt: 0 });
    add();
    windows.keep();
    expect([add(), add()]).toEqual([undefined, { suppressed: 0 }]);
    windows.discard();
    expect([add(), add()]).toEqual([undefined, { suppressed: 0 }]);
  });

  test("forget the quietest keys beyond 20,000", () => {
    const windows = new Windows({ threshold: 2, windowMillis: 60_000, cooldownMillis: 0 });
    const add = (key) => windows.add({ key: String(key), time: 0, receivedAt: 0 });
    for (let key = 0; key <= 20_000; key++) add(key);
    expect(windows.keep()).toBe(1);
    expect([add(0), add(1)]).toEqual([undefined, { suppressed: 0 }]);
  });
});
