import { X509Certificate } from "node:crypto";
import { readFileSync, unwatchFile, watchFile } from "node:fs";
import { createSecureContext, type Server, type TlsOptions } from "node:tls";
import type { Logger } from "pino";
import type { TlsConfig } from "../config/receivers.js";
import { messageOf, UserError } from "../errors.js";

const MAX_HEADER_WAIT_MILLIS = 10_000;
const WATCH_MILLIS = 1000;

/** How long a client has for its handshake, and then for its headers. */
export function headerTimeoutMillis(readTimeoutMillis: number): number {
  return Math.min(readTimeoutMillis, MAX_HEADER_WAIT_MILLIS);
}

/** Reads and checks the files of a `tls` section, so that a mistake stops the start and not each handshake. */
export function tlsOptions(protocol: "http" | "grpc", tls: TlsConfig, readTimeoutMillis: number): TlsOptions {
  const attempt = <Result>(keys: string, advice: string, work: () => Result): Result => {
    try {
      return work();
    } catch (error) {
      throw new UserError(
        `Cannot use ${keys} of receivers.otlp.protocols.${protocol}.tls: ${messageOf(error)}. ${advice}`,
      );
    }
  };
  const read = (key: string, path: string): Buffer =>
    attempt(key, "Check the path, and that this user may read it.", () => readFileSync(path));

  const cert = read("cert_file", tls.cert_file);
  const key = read("key_file", tls.key_file);
  const ca = tls.client_ca_file === undefined ? undefined : read("client_ca_file", tls.client_ca_file);
  attempt("cert_file and key_file", "They must be a PEM certificate and its unencrypted key.", () =>
    createSecureContext({ cert, key }),
  );
  // Node takes any bytes as authorities, and would then refuse every client without a word.
  if (ca) attempt("client_ca_file", "It must hold PEM certificates.", () => new X509Certificate(ca));

  return {
    cert,
    key,
    ca,
    requestCert: ca !== undefined,
    rejectUnauthorized: true,
    minVersion: tls.min_version,
    handshakeTimeout: headerTimeoutMillis(readTimeoutMillis),
  };
}

/**
 * Gives new connections the renewed certificate when a file of `tls` changes, and returns the function that ends this.
 * It polls, because Kubernetes and certbot renew by swapping a link, which `fs.watch` misses.
 */
export function followRenewals(server: Server, tls: TlsConfig, load: () => TlsOptions, log: Logger): () => void {
  const renew = (): void => {
    try {
      server.setSecureContext(load());
      log.info({ file: tls.cert_file }, "The TLS files changed, and new connections use them");
    } catch (error) {
      log.warn({ error: messageOf(error) }, "The TLS files changed and cannot be used, so the old ones stay in use");
    }
  };
  const files = [tls.cert_file, tls.key_file, tls.client_ca_file].filter((file) => file !== undefined);
  for (const file of files) watchFile(file, { interval: WATCH_MILLIS, persistent: false }, renew);
  return () => {
    for (const file of files) unwatchFile(file, renew);
  };
}
