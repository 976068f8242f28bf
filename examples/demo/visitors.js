// Made-up people who use the tenant-settings example. Their addresses are from the ranges kept for documentation.
import { randomInt, randomUUID } from "node:crypto";

const TENANTS = ["acme", "globex", "initech"];
const NAMES = ["ada", "bo", "cleo"];
const AGENTS = [
  "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0",
  "Mozilla/5.0 (Macintosh) Safari/605.1.15",
  "curl/8.5.0",
];

const pick = (choices) => choices[randomInt(choices.length)];

/** Signs everyone up, and gives a function that has one of them do something. */
export async function signUpVisitors(serviceUrl) {
  const call = (visitor, method, path, body) =>
    fetch(serviceUrl + path, { method, headers: visitor.headers, body: JSON.stringify(body) });

  const visitors = [];
  for (const tenant of TENANTS) {
    for (const name of NAMES) {
      const headers = { "user-agent": pick(AGENTS), "x-forwarded-for": `203.0.113.${visitors.length + 10}` };
      const response = await call({ headers }, "POST", "/signup", { tenant, email: `${name}@${tenant}.example` });
      headers["x-session"] = (await response.json()).session;
      visitors.push({ tenant, headers, isOwner: name === NAMES[0] });
    }
  }

  const owners = visitors.filter((visitor) => visitor.isOwner);
  return () => {
    const isStray = randomInt(5) === 0;
    const visitor = pick(isStray ? visitors : owners);
    const change = pick([
      { theme: pick(["light", "dark", "sepia"]) },
      { seats: randomInt(5, 50) },
      { smtpPassword: randomUUID() },
    ]);
    return call(visitor, "PATCH", `/tenants/${isStray ? pick(TENANTS) : visitor.tenant}/settings`, change);
  };
}
