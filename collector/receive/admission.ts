import type { ReceiversConfig } from "../config/receivers.js";
import { BytesInFlight } from "./bytes-in-flight.js";
import { RateLimit } from "./rate-limit.js";
import { Upload, type UploadLimits } from "./upload.js";

/** The limits that every ingest request passes before its body is read. HTTP, gRPC and REST share one. */
export class Admission {
  private readonly rateLimit: RateLimit;
  private readonly bytesInFlight: BytesInFlight;
  private readonly limits: Record<"http" | "grpc", UploadLimits>;

  constructor({ otlp }: ReceiversConfig) {
    const { http, grpc } = otlp.protocols;
    const grpcMib = grpc?.max_recv_msg_size_mib;
    this.limits = {
      http: { maxBytes: http.max_request_body_size, readTimeoutMillis: http.read_timeout },
      grpc: {
        maxBytes: grpcMib ? grpcMib * 2 ** 20 : http.max_request_body_size,
        readTimeoutMillis: (grpc ?? http).read_timeout,
      },
    };
    this.rateLimit = new RateLimit(otlp.rate_limit.requests_per_second);
    this.bytesInFlight = new BytesInFlight(Math.max(this.limits.http.maxBytes, this.limits.grpc.maxBytes));
  }

  /** Throws a `Refusal` past the token's rate. The caller releases the upload once the request is answered. */
  admit(tokenId: string, protocol: "http" | "grpc"): Upload {
    this.rateLimit.count(tokenId);
    return new Upload(this.bytesInFlight.claim(), this.limits[protocol]);
  }
}
