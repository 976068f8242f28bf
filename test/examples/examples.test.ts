import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { fingerprint } from "../../sdk/src/index.js";
import { ROOT, scratchDirectory, spawnNode, startCollector, type TestCollector } from "../support/collector.js";

const example = (path) => join(ROOT, "examples", path);

let collector: TestCollector;
let token: string;

beforeAll(async () => {
  collector = await startCollector({ args: ["--config", example("admin-panel/otel-config.yaml")] });
  token = await collector.createToken({ role: "ingest" });
});

function run(path, env = {}) {
  const connection = { AUDIT_URL: collector.url, AUDIT_TOKEN: token, XDG_STATE_HOME: scratchDirectory() };
  return spawnNode([example(path)], { env: { ...connection, PORT: "0", ...env } });
}

/** Starts an example's server, and gives a function that calls it. */
async function serve(name, env = {}) {
  const { child, output } = run(`${name}/server.js`, env);
  onTestFinished(() => void child.kill());
  await expect.poll(() => output.stdout + output.stderr).toMatch(/Listening on \S+\n/);
  const url = /Listening on (\S+)/.exec(output.stdout)[1];
  return async (method, path, headers = {}, body = {}) => {
    const request = { method, headers: { ...headers, "content-type": "application/json" }, body: JSON.stringify(body) };
    const response = await fetch(url + path, request);
    return { status: response.status, ...(await response.json().catch(() => ({}))) };
  };
}

async function trail(service, count) {
  const read = () => collector.events({ service, order: "asc" });
  await expect.poll(read).toHaveLength(count);
  return read();
}

test("the admin panel records sign-ins, starts, stops and commands with cut output, for 90 days", async () => {
  const call = await serve("admin-panel", { PANEL_PASSWORD: "hush" });
  await call("POST", "/login", {}, { user: "admin", password: "wrong" });
  await call("POST", "/servers/s1/start");
  const { session } = await call("POST", "/login", {}, { user: "admin", password: "hush" });
  const headers = { "x-session": session };
  await call("POST", "/servers/s1/start", headers);
  await call("POST", "/servers/s1/console", headers, { command: "list" });
  await call("POST", "/servers/s1/stop", headers);
  await call("POST", "/servers/s1/stop", headers);

  const events = await trail("admin-panel", 7);
  const onServer = { actor: { id: "admin" }, target: { type: "server", id: "s1" }, sessionId: fingerprint(session) };
  const output = expect.stringMatching(/^player0.{1,180}\[cut from \d+ characters\]$/s);
  expect(events).toMatchObject([
    { action: "user.login_failed", outcome: "failure", actor: { id: "admin" } },
    { action: "access.denied" },
    { action: "user.login", outcome: "success" },
    { action: "server.start", ...onServer },
    { action: "server.command", ...onServer, details: { command: "list", output } },
    { action: "server.stop", outcome: "success" },
    { action: "server.stop", outcome: "failure" },
  ]);
  expect((Date.parse(events[0].expiresAt) - Date.parse(events[0].receivedAt)) / 86_400_000).toBeCloseTo(90, 1);
  expect(JSON.stringify(events)).not.toMatch(new RegExp(`hush|${session}`));
});

const OPERATOR = { authorization: "Bearer example-operator-1" };

test("the key API stores each event before it acts, and never runs its undeclared route", async () => {
  const call = await serve("key-api");
  await call("POST", "/keys", { authorization: "Bearer guess" });
  const key = await call("POST", "/keys", OPERATOR);
  expect(await collector.events({ targetId: key.id })).toHaveLength(1);
  expect((await call("DELETE", "/keys", OPERATOR)).status).toBe(500);
  expect((await call("DELETE", `/keys/${key.id}`, OPERATOR)).status).toBe(204);
  expect(await trail("key-api", 4)).toMatchObject([
    { action: "access.invalid_token", outcome: "failure", details: { fingerprint: fingerprint("Bearer guess") } },
    { action: "key.create", actor: { id: "operator-1" }, details: { fingerprint: fingerprint(key.secret) } },
    { action: "http.delete", error: { type: "undeclared_route" } },
    { action: "key.revoke", target: { id: key.id } },
  ]);
});

test("the key API makes no key while its events cannot be stored", async () => {
  const call = await serve("key-api", { AUDIT_TOKEN: "revoked" });
  expect(await call("POST", "/keys", OPERATOR)).toEqual({ status: 503, error: expect.stringContaining("nothing") });
});

test("the deployment job records apply, release and rollback for each site and environment", async () => {
  const { exited, output } = run("deployments/deploy.js", { DEPLOYER: "ada" });
  expect(await exited, output.stderr).toBe(0);
  const events = await trail("deployments", 9);
  expect(await collector.events({ tenant: "shop", environment: "staging", actor: "ada" })).toHaveLength(2);
  expect(events.slice(6)).toMatchObject([
    { action: "deploy.apply", tenant: "blog", environment: "production", details: { version: "2.0.0" } },
    { action: "deploy.release", outcome: "failure", error: { message: "The health check failed." } },
    { action: "deploy.rollback", changes: { before: { version: "2.0.0" }, after: { version: "1.9.2" } } },
  ]);
});

test("the settings API records sign-ups, changes and denials under their tenants", async () => {
  const call = await serve("tenant-settings");
  const signUp = async (tenant, email) => ({
    "x-session": (await call("POST", "/signup", {}, { tenant, email })).session,
  });
  const ada = await signUp("acme", "ada@acme.example");
  const bo = await signUp("globex", "bo@globex.example");
  await call("PATCH", "/tenants/acme/settings", ada, { theme: "dark", smtpPassword: "hush" });
  await call("PATCH", "/tenants/acme/settings", bo, { seats: 1 });
  const changes = {
    before: { theme: "light" },
    after: { theme: "dark", smtpPassword: "[REDACTED]" },
    changed: ["smtpPassword", "theme"],
  };
  expect(await trail("tenant-settings", 4)).toMatchObject([
    { action: "user.signup", tenant: "acme" },
    { action: "user.signup", tenant: "globex" },
    { action: "config.change", tenant: "acme", actor: { email: "ada@acme.example" }, changes },
    { action: "access.denied", tenant: "acme", actor: { email: "bo@globex.example" } },
  ]);
});

test("the demo prints live events and a link to the viewer, and leaves nothing behind", async () => {
  const { child, output, exited } = run("demo/run.js");
  onTestFinished(() => child.kill("SIGINT") && exited);
  await expect.poll(() => output.stdout + output.stderr, { timeout: 80_000 }).toMatch(/user\.signup.*config\.change/s);
  const [, tokenFile, link] = /Admin token +(.+)\nViewer +(\S+)/.exec(output.stdout);
  expect((await fetch(link)).headers.get("content-type")).toContain("text/html");
  expect(output.stdout).not.toContain(readFileSync(tokenFile, "utf8").trim());
  child.kill("SIGINT");
  expect([await exited, output.stderr, existsSync(dirname(tokenFile))]).toEqual([0, "", false]);
  await expect(fetch(link)).rejects.toThrow();
});
