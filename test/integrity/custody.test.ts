import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { SigningKey } from "../../collector/seal/keys.js";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { verifyRunning } from "./trail.js";

const files = scratchDirectory();
const keysFile = join(files, "keys.txt");
let collector: TestCollector;

beforeAll(async () => {
  collector = await startCollector();
  const others = ["a", "b", "c", "d"].map((id) => ({ id: `other-${id}`, tenant: "globex", action: "secret.plan" }));
  await collector.record([...others, { id: "mine", tenant: "acme", action: "invoice.void", details: { sum: 10 } }]);
});

describe("the signing key", () => {
  it("is made at the first start, for its owner only", () => {
    expect(statSync(join(collector.data, "signing-key.pem")).mode & 0o777).toBe(0o600);
  });

  it("can be rotated under load, and the seals of both keys verify", async () => {
    const [old] = (await collector.request("/api/v1/keys")).body.trusted;
    const writing = Promise.all(Array.from({ length: 20 }, () => collector.record({ action: "meanwhile" })));
    const { current } = (await collector.request("/api/v1/keys/rotate", { method: "POST" })).body;
    await writing;
    await collector.record({ action: "afterwards" });
    expect(await verifyRunning(collector)).toMatchObject({ ok: true });
    expect((await verifyRunning(collector, { keys: [old] })).findings).toMatchObject([{ code: "untrusted_key" }]);
    expect((await collector.request("/api/v1/verify")).body.last.ok).toBe(true);

    const { stdout } = await collector.cli(["key", "list"]);
    expect(stdout.split("\n")).toEqual([expect.stringMatching(/^\S+ [\da-f]{16} \d+$/), current, ""]);
    writeFileSync(keysFile, stdout);
  });
});

describe("the proof of one event", () => {
  const check = (proof, key = keysFile) => {
    writeFileSync(join(files, "proof.json"), JSON.stringify(proof));
    return runCli(["verify", "--proof", join(files, "proof.json"), "--key", key]);
  };

  it("checks offline, shows no other event, and fails for a changed event or another key", async () => {
    const { stdout } = await collector.cli(["proof", "mine"]);
    expect(stdout).not.toMatch(/other-|globex|secret/);
    const proof = JSON.parse(stdout);
    expect(await check(proof)).toMatchObject({ code: 0, stdout: expect.stringContaining("invoice.void") });
    expect((await check({ ...proof, event: { ...proof.event, details: { sum: 1 } } })).code).toBe(1);
    expect((await check(proof, SigningKey.generate().verifier.text)).stdout).toContain("not among the trusted keys");
  });

  it("is given to a tenant's token for that tenant's events only", async () => {
    const token = await collector.createToken({ role: "read", tenant: "acme" });
    expect((await collector.request("/api/v1/events/mine/proof", { token })).body.verified).toBe(true);
    expect((await collector.request("/api/v1/events/other-a/proof", { token })).status).toBe(404);
  });
});

describe("a backup", () => {
  const backup = join(files, "trail.tar");

  beforeAll(async () => {
    let isDone = false;
    const writing = (async () => {
      while (!isDone) await collector.record({ action: "meanwhile" });
    })();
    const { code, stderr } = await collector.cli(["backup", backup]);
    isDone = true;
    await writing;
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  });

  it("holds neither the signing key nor the admin token", () => {
    const key = readFileSync(join(collector.data, "signing-key.pem"), "utf8").split("\n")[1];
    for (const secret of [key, collector.adminToken]) expect(readFileSync(backup).includes(secret)).toBe(false);
    expect(statSync(backup).mode & 0o777).toBe(0o600);
  });

  it("taken during ingest restores to a copy that verifies and goes on, under a supplied key", async () => {
    const data = join(scratchDirectory(), "restored");
    const key = SigningKey.generate();
    const config = { processors: { seal: { signing_key: key.toPem() } } };
    const restored = await runCli(["restore", backup, "--data", data, "--key", keysFile]);
    expect(restored).toMatchObject({ code: 0, stdout: expect.stringContaining("Verified") });

    const copy = await startCollector({ data, config, env: { AUDIT_ADMIN_TOKEN: collector.adminToken } });
    const [{ id }] = await copy.record({ action: "goes.on" });
    expect((await copy.request(`/api/v1/events/${id}/proof`)).body.key).toBe(key.verifier.text);
    expect((await copy.request("/api/v1/events/mine/proof")).body.verified).toBe(true);
    expect(await verifyRunning(copy)).toMatchObject({ ok: true });
    expect((await copy.request("/api/v1/keys/rotate", { method: "POST" })).body.detail).toContain("signing_key");
    await copy.stop();
  });

  it("is not restored over a trail, cut short, altered, or under another's key", async () => {
    const restore = async (file, data, ...flags) => (await runCli(["restore", file, "--data", data, ...flags])).stderr;
    const fresh = join(files, "fresh");
    writeFileSync(`${backup}.cut`, readFileSync(backup).subarray(0, -2000));
    writeFileSync(
      `${backup}.altered`,
      readFileSync(backup, "latin1").replace("TTL expires_at", "TTL expires_aT"),
      "latin1",
    );
    expect(await restore(`${backup}.altered`, fresh)).toContain("damaged or altered");
    expect(await restore(backup, collector.data)).toContain("is not empty");
    expect(await restore(`${backup}.cut`, fresh)).toContain("its end is missing");
    expect(await restore(backup, fresh, "--key", SigningKey.generate().verifier.text)).toContain(
      "not among the trusted",
    );
  });
});
