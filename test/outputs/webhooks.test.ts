import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { metricOf, QUICK_RETRY, SECRET, startReceiver, statusOf } from "./receiver.js";
import { idsOf, numbered } from "./stream-client.js";

const OLD_SECRET = `whsec_${Buffer.from("the secret before the rotation").toString("base64")}`;

let receiver: Awaited<ReturnType<typeof startReceiver>>;
let collector: TestCollector;
let exporters: Record<string, object>;

beforeAll(async () => {
  receiver = await startReceiver();
  const webhook = (name, more = {}) => ({
    [`webhook/${name}`]: {
      endpoint: `${receiver.url}/${name}`,
      secret: SECRET,
      filter: `action:${name}`,
      retry_on_failure: QUICK_RETRY,
      ...more,
    },
  });
  const otlp = (name, more = {}) => ({
    [`otlphttp/${name}`]: { filter: `action:${name}`, retry_on_failure: QUICK_RETRY, ...more },
  });
  exporters = {
    ...webhook("plain", { secret: [SECRET, OLD_SECRET] }),
    ...webhook("private", {
      endpoint: `${receiver.url.replace("//", "//ann:pass%20Zq7@")}/private/pathZq7?k=queryZq7`,
      headers: { "X-Team": "headerZq7" },
      timeout: "2s",
    }),
    ...webhook("batch", { max_batch_size: 100, retry_on_failure: { ...QUICK_RETRY, drop_refused_after: "200ms" } }),
    ...otlp("logs", { logs_endpoint: `${receiver.url}/logs`, encoding: "json", compression: "none" }),
  };
  collector = await startCollector({ config: { exporters } });
});

afterEach(() => {
  receiver.answer = () => undefined;
});

const named = (prefix, action, count) => numbered(prefix, count).map(({ id }) => ({ id, action }));
const takenSince = (path, prefix) => receiver.takenIds(path).filter((id) => id.startsWith(prefix));

describe("a webhook", () => {
  test("gets each matching event, signed so that the Standard Webhooks library accepts it under either secret", async () => {
    const [stored] = await collector.record([{ action: "plain", summary: "Grüße ✓" }, { action: "other" }]);
    await expect.poll(() => receiver.taken("/plain")).toHaveLength(1);
    const [{ text, headers }] = receiver.taken("/plain");
    const payload = { type: "audit.event", timestamp: stored.time, data: stored };
    expect(new Webhook(SECRET).verify(text, headers)).toEqual(payload);
    expect(new Webhook(OLD_SECRET).verify(text, headers)).toEqual(payload);
    expect(() => new Webhook(SECRET).verify(text.replace("plain", "plane"), headers)).toThrow();
  });

  test("is retried with the same id, in order, and no sooner than Retry-After", async () => {
    const answers = [{ status: 500 }, { status: 302, headers: { location: "/elsewhere" } }, undefined];
    answers.push({ status: 429, headers: { "retry-after": "1" } } as never);
    receiver.answer = () => answers.shift();
    const before = receiver.at("/plain").length;
    await collector.record(named("retry", "plain", 3));
    await expect.poll(() => takenSince("/plain", "retry")).toEqual(["retry-0", "retry-1", "retry-2"]);

    const attempts = receiver.at("/plain").slice(before);
    const ids = attempts.map(({ headers }) => headers["webhook-id"]);
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 0, 3, 3, 5]);
    expect(attempts[4].at - attempts[3].at).toBeGreaterThanOrEqual(990);
    expect(receiver.at("/elsewhere")).toEqual([]);
  });

  test("that hangs holds up neither ingest nor another output, and shows its lag", async () => {
    receiver.answer = ({ path }) => (path.startsWith("/private") ? new Promise(() => {}) : undefined);
    await collector.record(named("hang", "private", 2));
    await collector.record(named("beside", "plain", 1));
    await expect.poll(() => takenSince("/plain", "beside")).toHaveLength(1);
    await expect
      .poll(() => statusOf(collector, "webhook/private"))
      .toMatchObject({
        state: "failing",
        failure: { message: "No answer came within 2 s." },
        lagCommits: 2,
        delivered: 0,
      });
    expect(await metricOf(collector, "lag_seconds", "webhook/private")).toBeGreaterThanOrEqual(2);
    expect(await metricOf(collector, "failing", "webhook/private")).toBe(1);

    receiver.answer = () => undefined;
    await expect
      .poll(() => statusOf(collector, "webhook/private"))
      .toMatchObject({ state: "idle", failure: null, lagCommits: 0, lagSeconds: 0, delivered: 2 });
    expect(await metricOf(collector, "delivered_total", "webhook/private")).toBe(2);
    expect(receiver.taken("/private")[0]).toMatchObject({
      path: "/private/pathZq7?k=queryZq7",
      headers: { "x-team": "headerZq7", authorization: `Basic ${btoa("ann:pass Zq7")}` },
    });
  });

  test("never skips an event that the receiver refuses, unless told to", async () => {
    receiver.answer = ({ text }) => (text.includes("poison-1") ? { status: 400 } : undefined);
    await collector.record(named("poison", "plain", 3));
    await expect.poll(async () => (await statusOf(collector, "webhook/plain")).failure?.attempts).toBeGreaterThan(4);
    expect(takenSince("/plain", "poison")).toEqual(["poison-0"]);
    receiver.answer = () => undefined;
    await expect.poll(() => takenSince("/plain", "poison")).toHaveLength(3);
  });

  test("halves a batch that is too large, and drops only the event that stays refused", async () => {
    receiver.answer = ({ json, text }) => {
      if (json.data.length > 30) return { status: 413 };
      return text.includes('"batch-77"') ? { status: 422 } : undefined;
    };
    const sent = numbered("batch", 700);
    await collector.record(sent);
    await expect.poll(() => receiver.takenIds("/batch")).toEqual(idsOf(sent.toSpliced(77, 1)));
    await expect.poll(() => statusOf(collector, "webhook/batch")).toMatchObject({ delivered: 699, dropped: 1 });
    expect(receiver.taken("/batch")[0].json.type).toBe("audit.events");
  });
});

describe("OTLP forwarding", () => {
  test("takes no web page for an answer, and counts a partial success without sending it again", async () => {
    const answers = [{ body: "<!doctype html>" }, { body: '{"partialSuccess":{"rejectedLogRecords":"1"}}' }];
    receiver.answer = () => answers.shift();
    await collector.record(numbered("logs", 3));
    await expect
      .poll(() => statusOf(collector, "otlphttp/logs"))
      .toMatchObject({ state: "idle", delivered: 2, dropped: 1 });
    expect(receiver.at("/logs")).toHaveLength(2);
  });
});

describe("after a restart", () => {
  test("a kill loses nothing, and what is repeated has the id that it had", async () => {
    receiver.answer = ({ json }) => (json.data.id === "kill-5" ? { status: 503 } : undefined);
    const sent = named("kill", "plain", 10);
    await collector.record(sent);
    await expect.poll(async () => (await statusOf(collector, "webhook/plain")).state).toBe("failing");
    await collector.kill();

    receiver.answer = () => undefined;
    collector = await collector.startAgain();
    await expect.poll(() => [...new Set(takenSince("/plain", "kill"))]).toEqual(idsOf(sent));
    const attempts = receiver.at("/plain").filter(({ json }) => json.data.id.startsWith("kill"));
    expect(new Set(attempts.map(({ headers }) => headers["webhook-id"])).size).toBe(10);
  });

  test("a clean stop repeats nothing, also within a commit; new outputs start where they are told, and no secret is shown", async () => {
    receiver.answer = ({ path, json }) => (json.data.id === "half-1" ? { status: 401, body: `no ${path}` } : undefined);
    await collector.record(named("half", "private", 3));
    await expect.poll(async () => (await statusOf(collector, "webhook/private")).state).toBe("failing");
    await collector.record({ id: "last", action: "plain" });
    expect(await collector.stop()).toBe(0);
    const all = receiver.takenIds("/plain");
    const once = [...new Set(all)];
    expect(all.at(-1)).toBe("last");

    receiver.answer = () => undefined;
    const earlier = collector;
    const plain = exporters["webhook/plain"];
    const added = {
      "webhook/new": { ...plain, endpoint: `${receiver.url}/new/addedZq7` },
      "webhook/history": { ...plain, endpoint: `${receiver.url}/history`, start_at: "beginning" },
    };
    collector = await collector.startAgain({ config: { exporters: { ...exporters, ...added } } });
    await collector.record({ id: "next", action: "plain" });
    await expect.poll(() => receiver.takenIds("/plain")).toEqual([...all, "next"]);
    await expect.poll(() => receiver.takenIds("/history")).toEqual([...once, "next"]);
    await expect.poll(() => receiver.takenIds("/new")).toEqual(["next"]);
    await expect.poll(() => takenSince("/private", "half")).toEqual(["half-0", "half-1", "half-2"]);

    const [edit] = await collector.events({ action: "config.edit" });
    expect(edit.changes.after.exporters["webhook/new"].filter).toBe("action:plain");
    const shown = [
      JSON.stringify([await collector.events({ service: "otel-audit" }), earlier.output, collector.output]),
      (await collector.request("/api/v1/outputs")).text,
      (await collector.request("/metrics")).text,
      readFileSync(join(collector.data, "last-config.json"), "utf8"),
    ].join();
    expect(shown).toContain("The receiver answered 401 Unauthorized.");
    for (const secret of ["Zq7", SECRET.slice(6), OLD_SECRET.slice(6)]) expect(shown).not.toContain(secret);
  });
});

test("only an admin of all tenants sees the outputs", async () => {
  for (const grant of [{ role: "read" }, { role: "admin", tenant: "acme" }]) {
    const token = await collector.createToken(grant);
    expect((await collector.request("/api/v1/outputs", { token })).status).toBe(403);
  }
});
