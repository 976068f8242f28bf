// One seeded workload for every target: the same index always gives the same event.

export const ACTORS = 100_000;
export const TENANTS = 50;
/** Ten million events then span thirty days. */
export const SPACING_MILLIS = 259;

const SERVICES = ["accounts", "billing", "documents", "deploy", "gateway"];
const NOUNS = ["document", "project", "invoice", "member", "key", "webhook", "role", "deployment"];
const VERBS = ["read", "update", "create", "share", "delete"];
export const ACTIONS = VERBS.flatMap((verb) => NOUNS.map((noun) => `${noun}.${verb}`));

const GIVEN = "Ada Bruno Chen Dara Elif Femi Greta Hiro Ines Jonas Kavya Luis Mina Noor Omar Priya".split(" ");
const FAMILY = "Abara Berg Costa Dubois Endo Fischer Garcia Haddad Ivanov Jensen Kim Lopez Meyer Novak".split(" ");
const WORDS = "annual budget client draft europe final growth hiring index launch mobile plan report search".split(" ");
const PLATFORMS = [
  "Windows NT 10.0; Win64; x64",
  "Macintosh; Intel Mac OS X 10_15_7",
  "X11; Linux x86_64",
  "Linux; Android 10; K",
];

/** mulberry32: small, fast and good enough for test data. */
export function createRandom(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** The event with this index, at `millis`. */
export function makeEvent(index, millis) {
  const random = createRandom(Math.imul(index + 1, 0x9e3779b1));
  const pick = (list) => list[Math.floor(random() * list.length)];
  // Cubing skews the draw: the busiest 1% of actors do about a fifth of everything.
  const actorNumber = Math.floor(random() ** 3 * ACTORS);
  const { actor, client, tenant, sessionId } = describeActor(actorNumber);
  const action = ACTIONS[Math.floor(random() ** 2 * ACTIONS.length)];
  const [noun, verb] = action.split(".");
  const targetNumber = Math.floor(random() * 250_000);
  const target = {
    type: noun,
    id: `${noun.slice(0, 3)}_${targetNumber}`,
    name: `${WORDS[targetNumber % 14]} ${WORDS[(targetNumber >> 4) % 14]}`,
  };
  const failed = random() < 0.04;
  const stamp = millis.toString(16).padStart(12, "0");

  return {
    id: `${stamp.slice(0, 8)}-${stamp.slice(8)}-7${hex(random, 3)}-8${hex(random, 3)}-${hex(random, 12)}`,
    time: new Date(millis).toISOString(),
    action,
    outcome: failed ? "failure" : "success",
    actor,
    target,
    tenant,
    service: serviceOf(index),
    environment: "production",
    summary: `${verb} ${noun} ${target.name}`,
    error: failed ? { type: "Forbidden", message: `The role does not allow ${action}` } : undefined,
    changes:
      random() < 0.2
        ? {
            before: { name: target.name, visibility: "private", seats: 5 },
            after: { name: target.name, visibility: pick(["team", "public"]), seats: 5 + Math.floor(random() * 20) },
          }
        : undefined,
    details: {
      method: verb === "read" ? "GET" : "POST",
      route: `/v1/${noun}s/:id`,
      status: failed ? 403 : 200,
      durationMillis: Math.floor(random() ** 2 * 400),
    },
    client,
    sessionId,
    requestId: `req_${hex(random, 16)}`,
    traceId: hex(random, 32),
    spanId: hex(random, 16),
  };
}

/** Events `first` to `first + count`, in batches. `timeOf` gives an index its time. */
export function* makeBatches({ first = 0, count, size = 512, timeOf }) {
  for (let start = first; start < first + count; start += size) {
    const length = Math.min(size, first + count - start);
    yield Array.from({ length }, (_, offset) => makeEvent(start + offset, timeOf(start + offset)));
  }
}

/** Times in order, such that event `count` would be now. */
export function timesEndingNow(count) {
  const start = Date.now() - count * SPACING_MILLIS;
  return (index) => start + index * SPACING_MILLIS;
}

function serviceOf(index) {
  return SERVICES[Math.floor(index / 512) % SERVICES.length];
}

const actors = new Map();

function describeActor(number) {
  if (actors.has(number)) return actors.get(number);
  const random = createRandom(Math.imul(number + 1, 0x85ebca6b));
  const below = (limit) => Math.floor(random() * limit);
  const [given, family] = [GIVEN[below(GIVEN.length)], FAMILY[below(FAMILY.length)]];
  const tenant = `tenant-${number % TENANTS}`;
  const described = {
    tenant,
    actor: {
      id: `u_${number}`,
      type: "user",
      name: `${given} ${family}`,
      email: `${given}.${family}@${tenant}.example`.toLowerCase(),
    },
    client: {
      ip: `198.${18 + below(2)}.${below(256)}.${below(256)}`,
      userAgent: `Mozilla/5.0 (${PLATFORMS[below(4)]}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${130 + below(25)}.0.0.0 Safari/537.36`,
    },
    sessionId: `s_${hex(random, 12)}`,
  };
  actors.set(number, described);
  return described;
}

function hex(random, digits) {
  let text = "";
  while (text.length < digits)
    text += Math.floor(random() * 2 ** 24 + 2 ** 24)
      .toString(16)
      .slice(1);
  return text.slice(0, digits);
}
