import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { Backoff } from "../../sdk/src/delivery/backoff.js";
import { createAuditLogger } from "../../sdk/src/index.js";
import { scratchDirectory } from "../support/collector.js";
import { openLogger, spoolFiles, spoolText, startApplication } from "./application.js";
import { HEALTHY, scriptedCollector, UNAVAILABLE } from "./scripted-collector.js";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

describe("answers", () => {
  test.each([
    ["503", { status: 503 }],
    ["429", { status: 429 }],
    ["500", { status: 500 }],
    ["404", { status: 404 }],
    ["a redirect", { status: 302, headers: { location: "/sign-in" } }],
    ["a web page with status 200", { body: "<!doctype html><p>Sign in" }],
    ["a TLS port's 400", { status: 400, body: "Client sent an HTTP request to an HTTPS server." }],
    ["a proxy's 400", { status: 400, body: "<html>Request Header Or Cookie Too Large" }],
    ["a reset connection", "reset"],
  ])("after %s the same record is sent again, and nothing is lost", async (_name, failure) => {
    const collector = await scriptedCollector(() => (collector.requests.length === 1 ? failure : undefined));
    const { audit, codes } = openLogger({ url: collector.url });
    audit.record({ action: "a" });
    await audit.flush();
    expect(collector.requests.map((request) => request.records)).toEqual([collector.stored, collector.stored]);
    expect(codes()).toEqual(["export_failed"]);
    expect(audit.stats()).toEqual({ delivered: 1, pending: 0, lost: 0 });
  });

  test("a 401 keeps the events until the token is right", async () => {
    let token = "stale";
    const collector = await scriptedCollector(({ headers }) =>
      headers.authorization === "Bearer new" ? undefined : { status: 401 },
    );
    const { audit, errors, directory } = openLogger({ url: collector.url, token: async () => token });
    const id = audit.record({ action: "a" });
    await expect.poll(() => collector.requests.length).toBeGreaterThan(1);
    expect(errors).toMatchObject([{ code: "unauthorized", lost: 0, queued: true }]);
    expect(spoolText(directory)).toContain(id);
    token = "new";
    await audit.flush();
    expect(collector.actions()).toEqual(["a"]);
  });

  test("a token function that throws costs one attempt", async () => {
    const collector = await scriptedCollector();
    const token = vi.fn().mockRejectedValueOnce(new Error("vault is sealed")).mockResolvedValue("t");
    const { audit, errors } = openLogger({ url: collector.url, token });
    await audit.commit({ action: "a" });
    expect(errors[0].message).toContain("vault is sealed");
  });

  test("a 413 splits the batch, and the order holds", async () => {
    const collector = await scriptedCollector(({ actions }) => (actions.length > 3 ? { status: 413 } : undefined));
    const { audit, errors } = openLogger({ url: collector.url });
    const ids = Array.from({ length: 20 }, () => audit.record({ action: "a" }));
    await audit.flush();
    expect(collector.stored.map((record) => record.id)).toEqual(ids);
    expect(errors).toEqual([]);
  });

  test("a record that is never taken is set aside, reported and recorded, and the rest go on", async () => {
    const refusal = { status: 400, body: { message: "no thanks" } };
    const collector = await scriptedCollector(({ actions }) => (actions.includes("bad") ? refusal : undefined));
    const { audit, errors, directory } = openLogger({ url: collector.url });
    const [, badId] = ["a", "bad", "b", "c"].map((action) => audit.record({ action }));
    await audit.flush();
    expect(collector.actions()).toEqual(["a", "b", "c", "audit.loss"]);
    expect(collector.stored[3].details).toMatchObject({ count: 1, reasons: { rejected: 1 }, firstIds: [badId] });
    expect(errors).toMatchObject([{ code: "rejected", eventId: badId, lost: 1 }]);
    const [setAside] = spoolFiles(join(directory, "rejected"));
    expect(errors[0].message).toMatch(new RegExp(`no thanks.*${setAside}`));
    expect(readFileSync(setAside, "utf8")).toContain(badId);
    expect(audit.stats()).toEqual({ delivered: 4, pending: 0, lost: 1 });
  });

  test("a collector that refuses everything does not start an endless run of loss events", async () => {
    const collector = await scriptedCollector(() => ({ status: 400 }));
    const { audit } = openLogger({ url: collector.url });
    audit.record({ action: "a" });
    await audit.flush();
    expect(collector.requests.map((request) => request.actions)).toEqual([["a"], ["audit.loss"]]);
    expect(audit.stats()).toMatchObject({ pending: 0, lost: 1 });
  });

  test("Retry-After is honoured", async () => {
    const busy = { status: 503, headers: { "retry-after": "1" } };
    const collector = await scriptedCollector(() => (collector.requests.length === 1 ? busy : undefined));
    await openLogger({ url: collector.url }).audit.commit({ action: "a" }, { timeoutMillis: Infinity });
    const [first, second] = collector.requests;
    expect(second.at - first.at).toBeGreaterThan(950);
  });

  test("pauses double with jitter up to 15 s, for as long as it takes", async () => {
    vi.useFakeTimers();
    const backoff = new Backoff();
    const pauses = [];
    for (let attempt = 0; attempt < 1100; attempt++) {
      const startedAt = performance.now();
      const pausing = backoff.pause(false);
      vi.runAllTimers();
      await pausing;
      pauses.push(performance.now() - startedAt);
    }
    for (const [attempt, pause] of pauses.entries()) {
      const longest = Math.min(200 * 2 ** attempt, 15_000);
      expect(pause >= longest / 2 - 1 && pause <= longest).toBe(true);
    }
    expect(new Set(pauses).size).toBeGreaterThan(500);
  });
});

describe("commit, flush and shutdown", () => {
  test("a commit that times out says why, and its event is sent later", async () => {
    const collector = await scriptedCollector(UNAVAILABLE);
    const { audit, codes } = openLogger({ url: collector.url, commitTimeoutMillis: 50 });
    audit.record({ action: "a" });
    await expect.poll(codes).toEqual(["export_failed"]);
    const error = await audit.commit({ action: "b" }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "timeout", queued: true, message: expect.stringContaining("HTTP 503") });
    await expect(audit.flush({ timeoutMillis: 20 })).rejects.toThrow("2 events unsent");
    collector.answer = HEALTHY;
    await audit.flush();
    expect(collector.stored[1].id).toBe(error.eventId);
  });

  test("shutdown ends although the collector hangs, and a later event is kept for the next start", async () => {
    const collector = await scriptedCollector(() => "hang");
    const first = openLogger({ url: collector.url });
    const committing = first.audit.commit({ action: "a" }).catch((error) => error);
    await expect.poll(() => collector.requests.length).toBe(1);
    await first.audit.shutdown({ timeoutMillis: 20 });
    expect(await committing).toMatchObject({ code: "shut_down", queued: true });
    first.audit.record({ action: "late" });
    expect(first.audit.stats()).toEqual({ delivered: 0, pending: 2, lost: 0 });

    collector.answer = HEALTHY;
    await openLogger({ url: collector.url, spool: { directory: first.directory } }).audit.flush();
    expect(collector.actions()).toEqual(["a", "late"]);
  });

  test("an onError that records and throws neither loops nor reaches the application", async () => {
    const collector = await scriptedCollector(() => "hang");
    const onError = vi.fn(() => {
      audit.record({ action: "trouble" });
      throw new Error("handler");
    });
    const { audit } = openLogger({ url: collector.url, spool: false, onError });
    audit.record({ action: "a" });
    await audit.shutdown({ timeoutMillis: 0 });
    expect(onError.mock.calls).toMatchObject([[{ code: "shut_down", lost: 1 }]]);
    expect(audit.stats().lost).toBe(2);
  });

  test("without onError, each kind of trouble is one warning", () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const exporter = { export: (_logs, done) => done({ code: 0 }), shutdown: async () => {} };
    const { audit } = openLogger({ exporter, onError: undefined });
    audit.record({});
    audit.record({});
    expect(warn.mock.calls).toEqual([[expect.stringContaining("it has no action")]]);
  });
});

describe("a script without shutdown", () => {
  test("sends its events and ends", async () => {
    const collector = await scriptedCollector();
    const { exited, output } = startApplication({ url: collector.url }, `audit.record({ action: "a" });`);
    expect([await exited, output.stderr]).toEqual([0, ""]);
    expect(collector.actions()).toEqual(["a"]);
  });

  test("tries again where its events are only in memory", async () => {
    const collector = await scriptedCollector(() => (collector.requests.length === 1 ? "reset" : undefined));
    await startApplication({ url: collector.url, spool: false }, `audit.record({ action: "a" });`).exited;
    expect(collector.actions()).toEqual(["a"]);
  });

  test.each([
    ["is unavailable", UNAVAILABLE],
    ["never answers", () => "hang"],
  ])("ends where the collector %s, and its next run sends what was left", async (_name, answer) => {
    const collector = await scriptedCollector(answer);
    const options = { url: collector.url, spool: { directory: scratchDirectory() } };
    const { exited, output } = startApplication(options, `audit.record({ action: "a" });`);
    expect([await exited, output.stderr]).toEqual([
      0,
      expect.stringMatching(/^otel-audit: .*(kept|stay in the spool)/),
    ]);
    collector.answer = HEALTHY;
    expect(await startApplication(options, "").exited).toBe(0);
    expect(collector.actions()).toEqual(["a"]);
  });
});

describe("settings", () => {
  test("OpenTelemetry's variables give the endpoint, headers, compression, service and resource", async () => {
    const collector = await scriptedCollector();
    vi.stubEnv("AUDIT_URL", "");
    vi.stubEnv("AUDIT_TOKEN", "");
    vi.stubEnv("OTEL_EXPORTER_OTLP_ENDPOINT", `${collector.url}/base`);
    vi.stubEnv("OTEL_EXPORTER_OTLP_HEADERS", "authorization=Bearer%20t,x-team=a");
    vi.stubEnv("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip");
    vi.stubEnv("OTEL_SERVICE_NAME", "billing");
    vi.stubEnv("OTEL_RESOURCE_ATTRIBUTES", "deployment.environment.name=staging,db.password=hunter2");
    await openLogger({ service: undefined }).audit.commit({ action: "a" });
    vi.stubEnv("OTEL_EXPORTER_OTLP_LOGS_ENDPOINT", `${collector.url}/exact`);
    await openLogger({ token: "own" }).audit.commit({ action: "b" });

    expect(collector.requests).toMatchObject([
      { path: "/base/v1/logs", headers: { authorization: "Bearer t", "x-team": "a", "content-encoding": "gzip" } },
      { path: "/exact", headers: { authorization: "Bearer own" } },
    ]);
    expect(collector.stored.map((record) => record.resource)).toEqual([
      { "service.name": "billing", "deployment.environment.name": "staging", "db.password": "[REDACTED]" },
      { "service.name": "test", "deployment.environment.name": "staging", "db.password": "[REDACTED]" },
    ]);
  });

  test("a private certificate authority is trusted by option or by variable, and not otherwise", async () => {
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(scratchDirectory(), name));
    const request =
      "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
    const collector = await scriptedCollector(HEALTHY, { key: readFileSync(key), cert: readFileSync(cert) });
    const distrusting = openLogger({ url: collector.url });
    distrusting.audit.record({ action: "unsent" });
    await expect.poll(() => distrusting.errors[0]?.message).toContain("certificate");
    await openLogger({ url: collector.url, tls: { ca: readFileSync(cert) } }).audit.commit({ action: "a" });
    vi.stubEnv("OTEL_EXPORTER_OTLP_CERTIFICATE", cert);
    await openLogger({ url: collector.url }).audit.commit({ action: "b" });
    expect(collector.actions()).toEqual(["a", "b"]);
  });

  test("a request that outlasts OTEL_EXPORTER_OTLP_TIMEOUT is sent again", async () => {
    const collector = await scriptedCollector(() => (collector.requests.length === 1 ? "hang" : undefined));
    vi.stubEnv("OTEL_EXPORTER_OTLP_TIMEOUT", "300");
    await openLogger({ url: collector.url }).audit.commit({ action: "a" }, { timeoutMillis: 9000 });
    expect(collector.actions()).toContain("a");
  });

  test.each([
    [{ url: "localhost:4318" }, "not an http or https URL"],
    [{ spool: { maxBytes: "1GB" } }, "spool.maxBytes is 1GB"],
  ])("%j is refused at start-up", (options, message) => {
    expect(() => createAuditLogger(options)).toThrow(message);
  });
});
