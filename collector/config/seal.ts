import { z } from "zod";
import { parseTrustedKey } from "../seal/trust.js";
import { secret, section } from "./values.js";

const trustedKey = z
  .string()
  .refine((line) => parseTrustedKey(line), "expected a public key as `otel-audit key list` prints it");

/** `processors.seal`. Sealing is always on. */
export const sealSchema = section({
  /** An Ed25519 private key in PEM. Default: one that is made in the data directory. */
  signing_key: secret.nullish(),
  /** The public keys of the other collectors that write to the same database. */
  trusted_keys: z.array(trustedKey).default([]),
});

export type SealConfig = z.output<typeof sealSchema>;
