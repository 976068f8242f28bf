import { using } from "../feed.js";
import { planStores } from "../large-stores.js";
import { median, percentile } from "../load.js";
import { startOurs } from "../targets/ours.js";
import { startPostgres } from "../targets/postgres.js";
import { startStock } from "../targets/stock.js";
import { makeEvent } from "../workload.js";

const is = (attribute, value) => `LogAttributes['${attribute}'] = '${value}'`;

/** Each question about a stored event: as our REST path, and as the condition of peer A's SQL. */
const QUESTIONS = {
  "newest 50": () => ["events", "true"],
  "by actor": ({ actor }) => [`events?actor=${actor.id}`, is("audit.actor.id", actor.id)],
  "by target": ({ target }) => [`events?targetId=${target.id}`, is("audit.target.id", target.id)],
  "by tenant and action": ({ tenant, action }) => [
    `events?tenant=${tenant}&action=${action}`,
    `${is("audit.tenant.id", tenant)} AND ${is("audit.action", action)}`,
  ],
  "by request id": ({ requestId }) => [`events?requestId=${requestId}`, is("audit.request.id", requestId)],
  "one by id": ({ id }) => [`events/${id}`, is("audit.record.id", id)],
  "a deep page": ({ time, cursor }) => [
    `events?cursor=${cursor}`,
    `Timestamp < parseDateTime64BestEffort('${time}', 9)`,
  ],
};

const POSTGRES_STATS = `
  SELECT action, outcome, count(*) FROM audit_logs GROUP BY 1, 2;
  SELECT actor_id, count(*) FROM audit_logs GROUP BY 1 ORDER BY 2 DESC LIMIT 10;
  SELECT date_trunc('day', time), outcome, count(*) FROM audit_logs GROUP BY 1, 2`;

/** Ten million events. The events asked about are among the oldest, so no search ends early by luck. */
export async function measureQueries({ directory }) {
  const plan = planStores(directory, 500_000);
  const copies = 20;
  const samples = sampleEvents(plan, 40);
  const folders = {
    ours: await plan.fill("ours", "ours", copies),
    A: await plan.fill("A", "A", copies),
    B: await plan.fill("B", "B", copies),
  };
  return {
    events: plan.base * copies,
    ours: await using(startOurs(folders.ours), (ours) => askOurs(ours, samples)),
    A: await using(startStock(folders.A), ({ front }) =>
      // Peer A can take seconds over a question, so it is asked fewer.
      askAll(samples.slice(0, 21), ([, where]) =>
        front.sql(`SELECT * FROM otel.otel_logs WHERE ${where} ORDER BY Timestamp DESC LIMIT 50`),
      ),
    ),
    B: await using(startPostgres(folders.B), async ({ sql }) => ({
      stats: await time(samples.slice(0, 4), () => sql(POSTGRES_STATS)),
    })),
  };
}

export function judgeQueries({ ours, A, B }) {
  return [
    ...Object.keys(QUESTIONS).flatMap((name) => [
      { measure: `10 million: ${name}, p95`, unit: "ms", ours: ours[name].p95, atMost: 100 },
      {
        measure: `10 million: ${name}, median against A`,
        unit: "ms",
        ours: ours[name].p50,
        peer: A[name].p50,
        atMost: 1,
      },
    ]),
    { measure: "10 million: stats, p95", unit: "ms", ours: ours.stats.p95, atMost: 100 },
    {
      measure: "10 million: stats, median against B",
      unit: "ms",
      ours: ours.stats.p50,
      peer: B.stats.p50,
      atMost: 1 / 20,
    },
  ];
}

/** A hundred million events, which take about 11 GB. */
export async function measureHuge({ directory }) {
  const plan = planStores(directory, 500_000);
  const folder = await plan.fill("huge", "ours", 200);
  return {
    events: plan.base * 200,
    ours: await using(startOurs(folder), (ours) => askOurs(ours, sampleEvents(plan, 40))),
  };
}

export function judgeHuge({ ours }) {
  return Object.entries(ours).map(([name, { p95 }]) => ({
    measure: `100 million: ${name}, p95`,
    unit: "ms",
    ours: p95,
    atMost: 500,
  }));
}

function sampleEvents({ base, timeOf }, count) {
  return Array.from({ length: count + 1 }, (_, number) => {
    const index = Math.floor(((number + 1) / (count + 2)) * base);
    return makeEvent(index, timeOf(index));
  });
}

async function askOurs(ours, samples) {
  await ours.idle();
  for (const sample of samples) sample.cursor = (await ours.api(`events?until=${sample.time}`)).nextCursor;
  const ask = async ([path]) => {
    const answer = await ours.api(path);
    return answer.events ?? [answer];
  };
  return { ...(await askAll(samples, ask)), stats: await time(samples, () => ours.api("stats")) };
}

async function askAll(samples, ask) {
  const figures = {};
  for (const [name, phrase] of Object.entries(QUESTIONS)) {
    figures[name] = await time(samples, async (sample) => {
      if ((await ask(phrase(sample))).length === 0) throw new Error(`"${name}" found nothing`);
    });
  }
  return figures;
}

/** The first sample warms up, and is not counted. */
async function time(samples, work) {
  const millis = [];
  for (const sample of samples) {
    const startedAt = performance.now();
    await work(sample);
    millis.push(performance.now() - startedAt);
  }
  return { p50: median(millis.slice(1)), p95: percentile(millis.slice(1), 0.95) };
}
