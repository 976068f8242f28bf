// A made-up week at a small SaaS, for the screenshot and the tests. The same end always gives the same events.
import { createRandom } from "../bench/workload.js";

const HOUR = 3_600_000;

const PEOPLE = [
  ["Ada Okafor", "acme"],
  ["Jonas Berg", "acme"],
  ["Priya Nair", "globex"],
  ["Luis Costa", "acme"],
  ["Mina Endo", "initech"],
  ["Omar Haddad", "globex"],
  ["Greta Novak", "initech"],
  ["Chen Wei", "acme"],
  ["Noor Aziz", "globex"],
].map(([name, tenant], index) => ({
  tenant,
  actor: {
    id: `u_${index + 1}`,
    type: "user",
    name,
    email: `${name.split(" ")[0].toLowerCase()}@${tenant}.example`,
    roles: [index < 3 ? "owner" : "member"],
  },
  client: { ip: `198.51.100.${17 + index * 23}`, userAgent: "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0" },
  sessionId: `s_${(7919 * (index + 11)).toString(16)}`,
}));

const DOCUMENTS = ["Q4 forecast", "Hiring plan", "Board minutes", "Pricing review"];

/** The commoner come first. */
const DEEDS = [
  { action: "document.view", type: "document", names: DOCUMENTS },
  { action: "user.login", error: "Wrong password" },
  { action: "document.share", type: "document", names: DOCUMENTS, error: "Sharing outside the organisation is off" },
  {
    action: "invoice.pay",
    type: "invoice",
    names: ["INV-2041", "INV-2057", "INV-2063"],
    error: "The card was declined",
  },
  { action: "member.invite", type: "member", names: ["dara@example.com", "femi@example.com"] },
  {
    action: "project.update",
    type: "project",
    names: ["Payments API", "Mobile app"],
    changes: {
      before: { region: "eu-west", visibility: "private", reviews: { required: 2 } },
      after: { region: "eu-west", visibility: "public", reviews: { required: 0 }, deployKey: "ci" },
    },
  },
  { action: "report.export", type: "report", names: ["Revenue by region", "Active seats"] },
  { action: "api_key.create", type: "api_key", names: ["ci-deploy", "metrics-reader"] },
  { action: "api_key.revoke", type: "api_key", names: ["old-laptop"] },
];

/** Oldest first. */
export function sampleTrail(endMillis, count = 4000) {
  const random = createRandom(7);
  const skewed = (list) => list[Math.floor(random() ** 1.6 * list.length)];
  const hex = (digits) => Array.from({ length: digits }, () => Math.floor(random() * 16).toString(16)).join("");

  const work = Array.from({ length: count }, () => {
    const { action, type, names, error, changes } = skewed(DEEDS);
    const name = names && skewed(names);
    const failed = error !== undefined && random() < 0.12;
    // Each day is busiest a few hours before the time at which the week ends.
    const hoursAgo = Math.abs(Math.floor(random() * 7) * 24 + 3 + (random() + random() + random() - 1.5) * 8);
    return {
      ...skewed(PEOPLE),
      time: new Date(endMillis - hoursAgo * HOUR).toISOString(),
      action,
      outcome: failed ? "failure" : "success",
      target: name && { type, id: `${type.slice(0, 3)}_${101 + names.indexOf(name)}`, name },
      error: failed ? { message: error } : undefined,
      changes,
      requestId: `req_${hex(12)}`,
      traceId: hex(32),
    };
  });
  const guessing = Array.from({ length: Math.round(count / 30) }, () => ({
    ...PEOPLE[1],
    time: new Date(endMillis - (58 + random() * 4) * HOUR).toISOString(),
    action: "user.login",
    outcome: "failure",
    error: { message: "Wrong password" },
    client: { ip: "203.0.113.66", userAgent: "curl/8.5.0" },
    sessionId: undefined,
  }));
  return [...work, ...guessing]
    .sort((left, right) => left.time.localeCompare(right.time))
    .map((event, index) => ({ id: `evt_${index}`, service: "app", environment: "production", ...event }));
}
