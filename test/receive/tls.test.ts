import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import https from "node:https";
import { join } from "node:path";
import { credentials } from "@grpc/grpc-js";
import { beforeAll, describe, expect, test } from "vitest";
import { tlsOptions } from "../../collector/receive/tls.js";
import { scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { auditRecord, exportRequest, toJson } from "./otlp-request.js";
import { sendGrpc } from "./senders.js";

const hasOpenssl = spawnSync("openssl", ["req", "-help"], { encoding: "utf8" }).stderr?.includes("-CAkey");
const directory = scratchDirectory();
const path = (name: string) => join(directory, name);
const request = exportRequest([auditRecord("over-tls")]);

function makeCertificate(name: string, issuer?: string): void {
  const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
  const subject = `-subj /CN=${name} -addext subjectAltName=DNS:localhost,IP:127.0.0.1 -days 2 -out ${name}.pem`;
  const signer = issuer ? ` -CA ${issuer}.pem -CAkey ${issuer}.key` : "";
  execFileSync("openssl", `req -x509 ${key} ${subject}${signer}`.split(" "), { cwd: directory, stdio: "pipe" });
}

function startWith(tls: object): Promise<TestCollector> {
  const listener = { tls: { cert_file: path("server.pem"), key_file: path("server.key"), ...tls } };
  return startCollector({ config: { receivers: { otlp: { protocols: { http: listener, grpc: listener } } } } });
}

function identity(name?: string) {
  const read = (extension: string) => (name ? readFileSync(path(name + extension)) : undefined);
  return { ca: readFileSync(path("ca.pem")), cert: read(".pem"), key: read(".key") };
}

function postHttps(collector: TestCollector, options: https.RequestOptions): Promise<number | "refused"> {
  const headers = { authorization: `Bearer ${collector.adminToken}`, "content-type": "application/json" };
  return new Promise((resolve) => {
    https
      .request(`${collector.url}/v1/logs`, { method: "POST", agent: false, headers, ...options })
      .on("response", (response) => resolve(response.resume().statusCode))
      .on("error", () => resolve("refused"))
      .end(toJson(request));
  });
}

/** The HTTP status and the gRPC code that a client with this certificate gets. */
async function sendAs(collector: TestCollector, name?: string) {
  const { ca, key, cert } = identity(name);
  const channel = { "grpc.ssl_target_name_override": "localhost" };
  const call = await sendGrpc(collector, request, { tls: credentials.createSsl(ca, key, cert), channel });
  return [await postHttps(collector, identity(name)), call.status];
}

describe.skipIf(!hasOpenssl)("TLS (needs OpenSSL 3)", () => {
  beforeAll(() => {
    makeCertificate("ca");
    makeCertificate("server", "ca");
    makeCertificate("client", "ca");
    makeCertificate("stranger");
  });

  test("serves both protocols, and refuses plain text and versions below min_version", async () => {
    const collector = await startWith({ min_version: 1.3 });
    expect(await sendAs(collector)).toEqual([200, 0]);
    expect(await postHttps(collector, { ...identity(), maxVersion: "TLSv1.2" })).toBe("refused");
    expect((await sendGrpc(collector, request)).status).toBe(14);
    await expect(fetch(`${collector.url.replace("https", "http")}/healthz`)).rejects.toThrow();
    expect(await collector.stop()).toBe(0);
  });

  test("with client_ca_file, lets in only clients whose certificate it signed, the CLI among them", async () => {
    const collector = await startWith({ client_ca_file: path("ca.pem") });
    expect(await sendAs(collector)).toEqual(["refused", 14]);
    expect(await sendAs(collector, "stranger")).toEqual(["refused", 14]);
    expect(await sendAs(collector, "client")).toEqual([200, 0]);

    const env = {
      NODE_EXTRA_CA_CERTS: path("ca.pem"),
      AUDIT_CLIENT_CERT: path("client.pem"),
      AUDIT_CLIENT_KEY: path("client.key"),
    };
    const listed = await collector.cli(["token", "list", "--json"], { env });
    expect(listed).toMatchObject({ code: 0, stdout: expect.stringContaining("admin") });
    expect(await collector.stop()).toBe(0);
  });

  test("renewed files are taken up without a restart, and broken ones are not", async () => {
    const [cert_file, key_file] = [path("live.pem"), path("live.key")];
    const install = (name: string) => {
      copyFileSync(path(`${name}.pem`), cert_file);
      copyFileSync(path(`${name}.key`), key_file);
    };
    install("stranger");
    const collector = await startWith({ cert_file, key_file, min_version: 1.3 });
    expect(await sendAs(collector)).toEqual(["refused", 14]);

    install("server");
    await expect.poll(() => sendAs(collector), { interval: 500 }).toEqual([200, 0]);
    expect(await postHttps(collector, { ...identity(), maxVersion: "TLSv1.2" })).toBe("refused");

    writeFileSync(key_file, "half a key");
    await expect.poll(() => collector.output.stderr).toMatch(/old ones stay in use/);
    expect(await sendAs(collector)).toEqual([200, 0]);
    expect(await collector.stop()).toBe(0);
  });

  test.each([
    [{ cert_file: path("absent.pem") }, /cert_file of receivers.otlp.protocols.grpc.tls: .*absent.pem/],
    [{ key_file: path("client.key") }, /cert_file and key_file .*mismatch/],
    [{ client_ca_file: path("ca.key") }, /client_ca_file .*must hold PEM certificates/],
  ])("names the key whose file is wrong (%#)", (mistake, message) => {
    const tls = { cert_file: path("server.pem"), key_file: path("server.key"), min_version: "TLSv1.2" as const };
    expect(() => tlsOptions("grpc", { ...tls, ...mistake }, 1000)).toThrow(message);
  });
});
