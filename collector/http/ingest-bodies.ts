import { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { UnavailableError } from "../errors.js";
import type { Admission } from "../receive/admission.js";
import { Refusal } from "../receive/refusal.js";
import type { Upload } from "../receive/upload.js";
import type { App } from "./app.js";

declare module "fastify" {
  interface FastifyRequest {
    /** Set on ingest routes. */
    upload: Upload;
  }
}

/** Reads the body of every ingest route within the shared limits. Its parser gets it decompressed, as one chunk. */
export function admitIngestBodies(app: App, admission: Admission): void {
  app.decorateRequest("upload");
  app.addHook("preParsing", async (request, reply, payload) => {
    if (request.routeOptions.config.access !== "ingest") return payload;
    try {
      const upload = admission.admit(request.principal.tokenId, "http");
      request.upload = upload;
      releaseWhenOver(request, reply);
      upload.expect(Number(request.headers["content-length"] ?? 0));
      const sent = await upload.read(payload);
      const body = await upload.decompress(sent, request.headers["content-encoding"]);
      return Object.assign(Readable.from([body]), { receivedEncodedLength: sent.length });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.retryAfterSeconds) reply.header("retry-after", error.retryAfterSeconds);
      if (error.kind === "tooSlow") reply.header("connection", "close");
      throw toHttpError(error);
    }
  });
}

/** Outside OTLP's own routes, a status of 500 or more would be taken for a fault of ours. */
export function toHttpError(error: unknown): unknown {
  return error instanceof Refusal && error.statusCode === 503 ? new UnavailableError(error.message) : error;
}

/** A pipelined response that never got its turn on the socket does not close, so the socket is watched too. */
function releaseWhenOver({ socket, upload }: FastifyRequest, reply: FastifyReply): void {
  const release = (): void => {
    socket.off("close", release);
    upload.release();
  };
  socket.setMaxListeners(0).once("close", release);
  reply.raw.once("close", release);
  if (socket.destroyed) release();
}
