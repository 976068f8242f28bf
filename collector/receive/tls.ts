import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { createSecureContext, type TlsOptions } from "node:tls";
import type { TlsConfig } from "../config/receivers.js";
import { messageOf, UserError } from "../errors.js";

const MAX_HEADER_WAIT_MILLIS = 10_000;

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
