import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Receiver } from "../../dist/collector/outputs/http/receiver.js";
import { scratchDirectory } from "../support/collector.js";
import { startReceiver } from "./receiver.js";

const hasOpenssl = spawnSync("openssl", ["version"]).status === 0;

test.runIf(hasOpenssl)("a receiver is trusted only under ca_file, and is shown the client certificate", async () => {
  const cwd = scratchDirectory();
  const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", `req -x509 -newkey rsa:2048 -nodes -keyout key -out cert ${subject}`.split(" "), {
    cwd,
    stdio: "pipe",
  });
  const [cert_file, key_file] = [join(cwd, "cert"), join(cwd, "key")];
  const [cert, key] = [readFileSync(cert_file), readFileSync(key_file)];
  const server = await startReceiver({ cert, key, ca: cert, requestCert: true });

  const post = async (tls) => {
    const receiver = new Receiver("webhook/a", new URL(server.url), { headers: {}, timeout: 60_000, tls } as never);
    await receiver.post({ headers: {}, body: "x" }, new AbortController().signal).finally(() => receiver.close());
  };
  await expect(post({ cert_file, key_file })).rejects.toThrow("DEPTH_ZERO_SELF_SIGNED_CERT");
  await expect(post({ ca_file: cert_file })).rejects.toThrow("Cannot reach the receiver");
  await expect(post({ ca_file: join(cwd, "absent") })).rejects.toThrow("exporters.webhook/a.tls");
  await post({ ca_file: cert_file, cert_file, key_file });
  expect(server.requests).toHaveLength(1);
});
