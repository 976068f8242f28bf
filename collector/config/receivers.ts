import { z } from "zod";
import { byteSize, duration, listenAddress, parsed, section } from "./values.js";

const MIB = 2 ** 20;
/** A body is parsed as one string, and V8's longest is under 512 MiB. */
const MAX_REQUEST_MIB = 256;

const tlsSchema = section({
  cert_file: z.string("expected the path of a PEM certificate"),
  key_file: z.string("expected the path of a PEM key"),
  client_ca_file: z.string("expected the path of a PEM certificate").optional(),
  min_version: parsed(
    (text) => (text === "1.2" || text === "1.3" ? (`TLSv${text}` as const) : undefined),
    "1.2 or 1.3",
  ).prefault("1.2"),
});

const listenerKeys = {
  tls: tlsSchema.optional(),
  read_timeout: duration.refine((millis) => millis > 0 && millis <= 3_600_000, "expected 1ms to 1h").prefault("30s"),
};

const httpSchema = section({
  endpoint: listenAddress.prefault("127.0.0.1:4318"),
  max_request_body_size: byteSize
    .refine((bytes) => bytes > 0 && bytes <= MAX_REQUEST_MIB * MIB, `expected 1 byte to ${MAX_REQUEST_MIB}MiB`)
    .prefault("64MiB"),
  ...listenerKeys,
});

const grpcSchema = section({
  endpoint: listenAddress.prefault("127.0.0.1:4317"),
  /** Default: the limit of `http`. */
  max_recv_msg_size_mib: z.int().min(1).max(MAX_REQUEST_MIB).optional(),
  ...listenerKeys,
});

export const receiversSchema = section({
  otlp: section({
    protocols: section({ http: httpSchema.prefault({}), grpc: grpcSchema.optional() }).prefault({}),
    rate_limit: section({ requests_per_second: z.int().min(1).default(10_000) }).prefault({}),
  }).prefault({}),
});

export type ReceiversConfig = z.output<typeof receiversSchema>;
export type HttpConfig = z.output<typeof httpSchema>;
export type GrpcConfig = z.output<typeof grpcSchema>;
export type TlsConfig = z.output<typeof tlsSchema>;
