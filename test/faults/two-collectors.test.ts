// Two collectors on one database, with all going wrong between them that can. The seed fixes the run of faults, and the
// scheduler which call meets which. The crashes come at counts of acknowledged batches, not at times.
import { generateKeyPairSync } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { type Call, pass, startProxy } from "../server/proxy.js";
import { startFront } from "../support/clickhouse-front.js";
import { scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";

const SEED = 20_260_301;
const SENDERS = 4;
const BATCHES = 60;
const BATCH_EVENTS = 50;
const TIMEOUT_MILLIS = 3000;
const PATIENCE = { timeout: 400_000 };

const FAULTS = {
  "request dropped": (call: Call) => call.hangUp(),
  "reply dropped": (call: Call) => call.forward().then(call.hangUp),
  "reply cut": async (call: Call) => call.answerHalf(await call.forward()).then(call.hangUp),
  "reply replaced": (call: Call) => call.forward().then(() => call.answer({ status: 502, body: "Bad Gateway" })),
  "reply too late": (call: Call) =>
    Promise.all([call.forward(), sleep(TIMEOUT_MILLIS + 200)]).then(([reply]) => call.answer(reply)),
  "request too late": (call: Call) => sleep(TIMEOUT_MILLIS + 200).then(() => pass(call)),
  "request overtaken": (call: Call) =>
    Promise.resolve(call.hangUp())
      .then(() => sleep(300))
      .then(call.forward),
};

/** Commits meet each fault in turn, with a few sound ones between. Other calls meet one now and then. */
function createWeather() {
  const names = Object.keys(FAULTS);
  const draws = fc.sample(fc.noBias(fc.nat(999)), { seed: SEED, numRuns: 5000 });
  const met: string[] = [];
  let calls = 0;
  const rule = (call: Call) => {
    const draw = draws[calls++ % draws.length];
    if (!call.isCommit) return draw < 40 ? FAULTS[names[draw % 4]](call) : pass(call);
    if (draw >= 250) return pass(call);
    met.push(names[met.length % names.length]);
    return FAULTS[met.at(-1)](call);
  };
  return { rule, met };
}

/** Every third batch has no times, so that its repeats are known by id alone. */
function batchOf(batch: number) {
  return Array.from({ length: BATCH_EVENTS }, (_value, index) => ({
    id: `${batch}-${index}`,
    action: "order.place",
    tenant: `shop-${index % 3}`,
    time: batch % 3 === 0 ? undefined : new Date(Date.UTC(2026, 0, 1, 0, batch, index)).toISOString(),
  }));
}

test("every event is stored once and the trail verifies, through a bad network, a crash of the database and a killed collector", async () => {
  let front = await startFront({ directory: scratchDirectory() });
  const proxies = [await startProxy(front.url), await startProxy(front.url)];
  let isOver = false;
  onTestFinished(async () => {
    isOver = true;
    for (const proxy of proxies) proxy.stop();
    await front.stop();
  });
  const signing_key = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  const collectors = await Promise.all(
    proxies.map(({ url }) =>
      startCollector({
        config: {
          processors: { seal: { signing_key } },
          exporters: { clickhouse: { endpoint: url, timeout: `${TIMEOUT_MILLIS}ms` } },
        },
        env: { AUDIT_ADMIN_TOKEN: "an-admin-token-that-both-collectors-share" },
      }),
    ),
  );
  const weather = createWeather();
  for (const proxy of proxies) proxy.rule = weather.rule;

  const answers: Record<string, number> = {};
  async function post(collector: TestCollector, batch: number) {
    const { status } = await collector
      .request("/api/v1/events", { body: batchOf(batch) })
      .catch(() => ({ status: "none" }));
    answers[status] = (answers[status] ?? 0) + 1;
    return status === 201;
  }

  let taken = 0;
  let acknowledged = 0;
  let crashesAreOver = false;
  /** Tries the other collector after each failure, as behind a load balancer. Every fifth batch goes to both at once. */
  async function send() {
    while (!isOver && (taken < BATCHES || !crashesAreOver || weather.met.length < Object.keys(FAULTS).length)) {
      const batch = taken++;
      for (let attempt = batch; !isOver; attempt++) {
        const chosen = batch % 5 === 0 ? collectors : [collectors[attempt % 2]];
        if ((await Promise.all(chosen.map((collector) => post(collector, batch)))).includes(true)) break;
        await sleep(100);
      }
      acknowledged++;
    }
  }
  const sending = Promise.all(Array.from({ length: SENDERS }, send));

  await expect.poll(() => acknowledged, PATIENCE).toBeGreaterThanOrEqual(BATCHES / 4);
  await front.stop();
  const refusedBefore = answers[503] ?? 0;
  await expect.poll(() => answers[503], PATIENCE).toBeGreaterThan(refusedBefore + 10 * SENDERS);
  for (const collector of collectors) expect((await collector.request("/readyz")).status).toBe(503);
  front = await front.startAgain();

  // The collector dies with a commit on its way, which reaches the database only after its successor has begun.
  await expect.poll(() => acknowledged, PATIENCE).toBeGreaterThanOrEqual(BATCHES / 2);
  const orphan = await new Promise<Call>((resolve) => {
    proxies[0].rule = (call) => (call.isCommit && call.body.includes("order.place") ? resolve(call) : pass(call));
  });
  await collectors[0].kill();
  proxies[0].rule = pass;
  collectors[0] = await collectors[0].startAgain();
  // 216 means that another commit had its turn just then.
  const deliver = async () => (await orphan.forward()).headers["x-clickhouse-exception-code"];
  await expect.poll(deliver, PATIENCE).not.toBe("216");
  proxies[0].rule = weather.rule;
  crashesAreOver = true;

  await sending;
  for (const proxy of proxies) proxy.rule = pass;
  expect(Object.keys(answers).sort()).toEqual(["201", "503", "none"]);

  const stored = await front.query("SELECT id FROM audit.records WHERE action = 'order.place'");
  const sent = Array.from({ length: taken }, (_value, batch) => batchOf(batch)).flat();
  expect(stored.map(({ id }) => id).sort()).toEqual(sent.map(({ id }) => id).sort());
  expect(await front.query("SELECT * FROM audit.rejected")).toEqual([]);
  for (const collector of collectors) {
    expect(await collector.stats({ action: "order.place" })).toMatchObject({ total: sent.length });
    const { code, stdout } = await collector.cli(["verify", "--json"]);
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { ok: true, findings: [], notices: [], chains: [{}, {}] }]);
  }
  console.log(`${sent.length} events, ${weather.met.length} commits with a fault, answers ${JSON.stringify(answers)}`);
}, 600_000);
