import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { ROOT, startCollector, type TestCollector } from "../support/collector.js";

const FRAMER = "https://app.example.com";
const HOUR = 3_600_000;

let collector: TestCollector;

beforeAll(async () => {
  collector = await startCollector({
    config: { extensions: { viewer: { frame_ancestors: [FRAMER] } } },
    env: { npm_lifecycle_event: "start" },
  });
  await collector.record([
    { id: "of-acme", action: "user.login", tenant: "acme" },
    { id: "of-globex", action: "user.login", tenant: "globex" },
  ]);
});

const codeOf = (text) => /#code=(\S+)/.exec(text)[1];
const askLink = (body, token?, from = collector) => from.request("/api/v1/viewer/links", { body, token });
const trade = (body, from = collector) => from.request("/api/v1/viewer/sessions", { body, token: null });
const statusWith = async (token, path = "/api/v1/events") => (await collector.request(path, { token })).status;

async function openLink(body, token?) {
  const link = await askLink(body, token);
  return (await trade({ code: codeOf(link.body.url) })).body;
}

describe("a link", () => {
  it("is printed by npm start, and signs in as the admin without holding the admin's token", async () => {
    const { stdout } = collector.output;
    const session = await trade({ code: codeOf(stdout) });
    const me = await collector.request("/api/v1/me", { token: session.body.token });
    expect(me.body.role).toBe("admin");
    expect(stdout).not.toContain(collector.adminToken);
  });

  it("opens once, also when it is opened many times at once", async () => {
    const code = codeOf((await askLink({ tenant: "acme" })).body.url);
    const answers = await Promise.all(Array.from({ length: 5 }, () => trade({ code })));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 401, 401, 401, 401]);
    expect((await trade({ code })).body.detail).toMatch(/expired or was already used/);
  });

  it("is no token, and a token is no link", async () => {
    const code = codeOf((await askLink({ tenant: "acme" })).body.url);
    expect(await statusWith(code)).toBe(401);
    expect((await trade({ token: code })).status).toBe(401);
    expect((await trade({ code: collector.adminToken })).status).toBe(401);
  });

  it("for a tenant reads that tenant alone, for an hour, and does nothing else", async () => {
    const { token, expiresAt } = await openLink({ tenant: "acme" });
    const { body } = await collector.request("/api/v1/events", { token });
    expect(body.events.map(({ id }) => id)).toEqual(["of-acme"]);
    expect(await statusWith(token, "/api/v1/events/of-globex/proof")).toBe(404);
    expect(await statusWith(token, "/api/v1/tokens")).toBe(403);
    expect((await collector.request("/api/v1/events", { token, body: { action: "a.b" } })).status).toBe(403);
    expect(Date.parse(expiresAt) - Date.now()).toBeGreaterThan(HOUR / 2);
    expect(Date.parse(expiresAt) - Date.now()).toBeLessThanOrEqual(HOUR);
  });

  it.each([
    [{}, /Name the link's `tenant`/],
    [{ tenant: "" }, /tenant/],
    [{ tenant: null }, /tenant/],
    [{ tenant: "acme", allTenants: true }, /cannot go with/],
    [{ tenant: "acme", sessionTtl: "soon" }, /duration/],
  ])("is refused for %j", async (body, message) => {
    const answer = await askLink(body);
    expect(answer.status).toBe(400);
    expect(answer.body.detail).toMatch(message);
  });

  it("gives no more than its token has", async () => {
    const expiresAt = new Date(Date.now() + HOUR / 2).toISOString();
    const token = await collector.createToken({ role: "read", tenant: "acme", expiresAt });
    expect((await askLink({ tenant: "globex" }, token)).status).toBe(403);
    expect((await askLink({ allTenants: true }, token)).status).toBe(400);
    expect((await askLink({ role: "admin" }, token)).status).toBe(403);
    expect((await openLink({ sessionTtl: "5h" }, token)).expiresAt).toBe(expiresAt);
    expect((await askLink({ tenant: "acme" }, await collector.createToken({ role: "ingest" }))).status).toBe(403);
  });

  it("is in the trail with its opening, and neither secret is", async () => {
    const link = await askLink({ tenant: "acme", name: "Ada at Acme" });
    const code = codeOf(link.body.url);
    const { token } = (await trade({ code })).body;
    const events = await collector.events({ filter: 'target.name:"Ada at Acme"', order: "asc" });
    expect(events).toMatchObject([
      { action: "viewer.link", details: { tenant: "acme", role: "read" } },
      { action: "viewer.login", actor: { name: "Ada at Acme" } },
    ]);
    const written = JSON.stringify(await collector.events()) + collector.output.stderr;
    for (const secret of [code, token]) expect(written).not.toContain(secret);
  });

  it("comes from `otel-audit viewer`, alone on standard output", async () => {
    const { stdout } = await collector.cli(["viewer", "--tenant", "globex"]);
    expect(stdout).toMatch(/^http:\S+\n$/);
    const { token } = (await trade({ code: codeOf(stdout) })).body;
    expect((await collector.request("/api/v1/me", { token })).body).toMatchObject({ role: "read", tenant: "globex" });
  });
});

describe("a session", () => {
  it("cannot prolong itself", async () => {
    const { token } = await openLink({ allTenants: true, role: "admin" });
    expect((await askLink({ allTenants: true }, token)).status).toBe(403);
    expect((await trade({ token })).status).toBe(403);
  });

  it("ends with its time", async () => {
    const { token } = await openLink({ tenant: "acme" });
    // A slow machine needs a longer session to open it at all.
    let brief = { token: undefined };
    for (let seconds = 1; !brief.token && seconds < 20; seconds *= 2) {
      brief = await openLink({ tenant: "acme", sessionTtl: `${seconds}s` });
    }
    expect(brief.token).toBeDefined();
    await expect.poll(() => statusWith(brief.token), { interval: 500 }).toBe(401);
    expect(await statusWith(token)).toBe(200);
  });

  it("ends with the token that it came from, as does a link not yet opened", async () => {
    const { body: parent } = await collector.request("/api/v1/tokens", { body: { name: "backend", role: "read" } });
    const sessions = [await openLink({ tenant: "acme" }, parent.token), (await trade({ token: parent.token })).body];
    const unopened = await askLink({ tenant: "acme" }, parent.token);
    for (const { token } of sessions) expect(await statusWith(token)).toBe(200);

    await collector.request(`/api/v1/tokens/${parent.id}`, { method: "DELETE" });
    for (const { token } of sessions) expect(await statusWith(token)).toBe(401);
    expect((await trade({ code: codeOf(unopened.body.url) })).status).toBe(401);
  });

  it("ends at sign-out, which never revokes an API token", async () => {
    const signOut = (token) => collector.request("/api/v1/viewer/sessions/current", { method: "DELETE", token });
    const { token } = (await trade({ token: collector.adminToken })).body;
    expect((await signOut(token)).status).toBe(204);
    expect(await statusWith(token)).toBe(401);
    expect((await signOut(collector.adminToken)).status).toBe(400);
    expect(await statusWith(collector.adminToken)).toBe(200);
  });
});

describe("the page", () => {
  it("is served to anyone, under a policy that allows nothing inline or foreign, and only listed frames", async () => {
    const { text, headers } = await collector.request("/", { token: null });
    const policy = headers.get("content-security-policy");
    expect(policy).toContain("default-src 'none'");
    expect(policy).toContain(`frame-ancestors ${FRAMER};`);
    expect(policy).not.toMatch(/unsafe|\*|data:/);

    const script = await collector.request(/src="\.(\/assets\/[^"]+)"/.exec(text)[1], { token: null });
    expect(script.headers.get("content-type")).toContain("javascript");
    expect(script.headers.get("cache-control")).toContain("immutable");
  });

  it("serves no file from outside its assets", async () => {
    for (const path of ["..%2f..%2fcollector.js", "%2e%2e%2findex.html", "missing.js", ""]) {
      expect([400, 403, 404]).toContain(await statusWith(null, `/assets/${path}`));
    }
  });

  it("ships the licence of what is bundled in it", () => {
    const built = join(ROOT, "dist/collector/viewer");
    expect(readdirSync(built)).toContain("LICENSES.md");
    expect(readFileSync(join(built, "LICENSES.md"), "utf8")).toContain("preact");
  });

  it("exports through a form with the session in its body, held to the tenant", async () => {
    const post = (body) =>
      collector.request("/api/v1/viewer/export?format=json", {
        token: null,
        body,
        headers: { "content-type": "application/x-www-form-urlencoded" },
      });
    const { token } = await openLink({ tenant: "acme" });
    const answer = await post(`token=${token}`);
    expect(answer.headers.get("content-disposition")).toMatch(/^attachment/);
    expect(answer.text).toContain("of-acme");
    expect(answer.text).not.toContain("of-globex");
    expect((await post("token=")).status).toBe(401);
  });
});

describe("a collector run as a service", () => {
  let service: TestCollector;
  beforeAll(async () => {
    const viewer = { public_url: "https://audit.example.com/trail/", link_ttl: "1ms", session_ttl: "10m" };
    service = await startCollector({ config: { extensions: { viewer } }, env: { npm_lifecycle_event: "" } });
  });

  it("prints no link into its log", () => {
    expect(service.output.stdout).toContain("https://audit.example.com/trail/ (`otel-audit viewer`");
    expect(service.output.stdout).not.toContain("#code=");
  });

  it("makes links by public_url, link_ttl and session_ttl", async () => {
    const { body } = await askLink({ tenant: "acme", sessionTtl: "5h" }, undefined, service);
    expect(body.url).toMatch(/^https:\/\/audit\.example\.com\/trail\/#code=/);
    expect(Date.parse(body.sessionExpiresAt) - Date.now()).toBeLessThanOrEqual(600_000);
    await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(body.expiresAt));
    expect((await trade({ code: codeOf(body.url) }, service)).status).toBe(401);
  });

  it("may be framed by no one", async () => {
    expect((await service.request("/")).headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
  });
});
