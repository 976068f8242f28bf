import { createHash } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";

describe("tokens", () => {
  let collector: TestCollector;
  beforeAll(async () => {
    collector = await startCollector();
  });

  const statusOf = async (path, token, body?) => (await collector.request(path, { token, body })).status;

  test.each([
    ["ingest", [201, 403, 403]],
    ["read", [403, 200, 403]],
    ["admin", [201, 200, 200]],
  ])("the role %s may write, read and manage tokens: %j", async (role, expected) => {
    const token = await collector.createToken({ role });
    expect([
      await statusOf("/api/v1/events", token, { action: "role.check" }),
      await statusOf("/api/v1/events", token),
      await statusOf("/api/v1/tokens", token),
    ]).toEqual(expected);
  });

  test("a bound token writes its own tenant only, and each row names the token", async () => {
    const { body } = await collector.request("/api/v1/tokens", { body: { name: "a", role: "ingest", tenant: "acme" } });
    expect(await statusOf("/api/v1/events", body.token, { action: "bound" })).toBe(201);
    expect(await statusOf("/api/v1/events", body.token, { action: "bound", tenant: "globex" })).toBe(403);
    expect(await collector.events({ action: "bound" })).toMatchObject([{ tenant: "acme", tokenId: body.id }]);
  });

  test("a tenant's admin makes, sees and revokes that tenant's tokens only", async () => {
    const token = await collector.createToken({ role: "admin", tenant: "initech" });
    const made = await collector.request("/api/v1/tokens", { token, body: { name: "b", role: "admin" } });
    expect(made.body.tenant).toBe("initech");
    expect(await statusOf("/api/v1/tokens", token, { name: "c", role: "read", tenant: "acme" })).toBe(403);
    const { tokens } = (await collector.request("/api/v1/tokens", { token })).body;
    expect(tokens.map(({ tenant }) => tenant)).toEqual(["initech", "initech"]);
    const { tokenId } = (await collector.request("/api/v1/me")).body;
    expect((await collector.request(`/api/v1/tokens/${tokenId}`, { token, method: "DELETE" })).status).toBe(404);
  });

  test("a token stops working when it expires", async () => {
    const token = await collector.createToken({ role: "read", expiresAt: new Date(Date.now() + 3000).toISOString() });
    expect(await statusOf("/api/v1/me", token)).toBe(200);
    await expect
      .poll(async () => (await collector.request("/api/v1/me", { token })).body.detail, { interval: 500 })
      .toContain("expired");
  });

  test("the CLI creates, lists and revokes a token, and the trail says who did", async () => {
    const cli = (...args) => runCli(["token", ...args, "--data", collector.data]);
    const { id, token } = JSON.parse(
      (await cli("create", "--name", "\x1b[2Jci", "--role", "read", "--expires", "1d", "--json")).stdout,
    );
    expect(await statusOf("/api/v1/events", token)).toBe(200);
    expect((await cli("revoke", id)).code).toBe(0);
    expect(await statusOf("/api/v1/events", token)).toBe(401);
    expect((await cli("list")).stdout).toMatch(new RegExp(`${id} +\\\\u001b\\[2Jci +read +revoked`));
    expect(await collector.events({ targetId: id })).toMatchObject([
      { action: "key.revoke", actor: { name: "bootstrap" }, client: { ip: "127.0.0.1" } },
      { action: "key.create", details: { role: "read" } },
    ]);
  });

  test("a lost admin token is replaced from the machine while the collector runs", async () => {
    rmSync(join(collector.data, "admin-token"));
    expect((await runCli(["token", "recover", "--data", collector.data])).stdout).toContain("The old one is revoked");
    const token = readFileSync(join(collector.data, "admin-token"), "utf8").trim();
    expect(await statusOf("/api/v1/tokens", collector.adminToken)).toBe(401);
    expect((await collector.request("/api/v1/events?action=auth.recover", { token })).body.events).toHaveLength(1);
  });
});

test("AUDIT_ADMIN_TOKEN is stored as a hash, and a flood of refusals is summarised", async () => {
  const secret = "an-admin-token-from-the-environment";
  const collector = await startCollector({ env: { AUDIT_ADMIN_TOKEN: secret } });
  expect((await collector.request("/api/v1/tokens")).status).toBe(200);
  for (let call = 0; call < 60; call++) {
    expect((await collector.request("/api/v1/events", { token: "a-wrong-guess" })).status).toBe(401);
  }
  await collector.stop();

  const sha256 = (text) => createHash("sha256").update(text).digest("hex");
  expect(await queryStopped(collector.data, "SELECT hash FROM audit.tokens")).toEqual([{ hash: sha256(secret) }]);
  const refusals = await queryStopped(
    collector.data,
    "SELECT details FROM audit.events WHERE action = 'auth.reject' ORDER BY time",
  );
  expect(refusals.map(({ details }) => JSON.parse(details))).toEqual([
    ...Array(10).fill({ fingerprint: sha256("a-wrong-guess").slice(0, 12) }),
    { count: 50, addresses: [{ ip: "127.0.0.1", count: 50 }] },
  ]);
  expect(JSON.stringify(collector.output)).not.toMatch(/a-wrong-guess|from-the-environment/);
});

describe("--no-auth", () => {
  test("is refused on an address that others can reach", async () => {
    const { code, stderr } = await runCli([
      "start",
      "--no-auth",
      "--host",
      "0.0.0.0",
      "--port",
      "0",
      "--data",
      scratchDirectory(),
    ]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("loopback only")]);
  });

  test("serves its own origin, and no page from another origin or host name", async () => {
    const collector = await startCollector({ args: ["--no-auth"] });
    const statusWith = (method, headers) =>
      new Promise((resolve, reject) => {
        httpRequest(`${collector.url}/api/v1/events`, { method, headers: { "content-type": "text/plain", ...headers } })
          .on("response", (response) => resolve(response.resume().statusCode))
          .on("error", reject)
          .end(method === "POST" ? '{"action":"open.write"}' : undefined);
      });

    for (const headers of [
      { origin: "https://other.example" },
      { origin: "http://127.0.0.1:1" },
      { origin: "null" },
      { host: "rebound.example" },
      { "sec-fetch-site": "cross-site" },
    ]) {
      expect([await statusWith("GET", headers), await statusWith("POST", headers)]).toEqual([403, 403]);
    }
    expect([await statusWith("GET", {}), await statusWith("POST", { origin: collector.url })]).toEqual([200, 201]);
    expect(await collector.events({ action: "open.write" })).toHaveLength(1);
    expect(await collector.events({ action: "server.start_no_auth" })).toMatchObject([
      { details: { bind: { http: new URL(collector.url).host } } },
    ]);
  });
});
