import type { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { codeOf } from "../../errors.js";
import { type Encoding, encodingOf, OTLP_JSON, PROTOBUF } from "../../receive/encodings.js";
import { exportLogs } from "../../receive/export-logs.js";
import { notHere, Refusal, toRefusal } from "../../receive/refusal.js";
import type { Services } from "../../services.js";
import type { App } from "../app.js";

const OTHER_SIGNAL = /^\/v1(?:development)?\/(traces|metrics|profiles)$/;
const SCHEMA = {
  tags: ["events"],
  summary: "Record events as OTLP logs",
  description: "OTLP/HTTP in protobuf or JSON, plain or gzipped. Errors are a google.rpc.Status in the same encoding.",
  externalDocs: { url: "https://opentelemetry.io/docs/specs/otlp/" },
};

export function otlpRoutes(app: App, { ingest }: Pick<Services, "ingest">): void {
  app.setErrorHandler(sendStatus);
  app.removeAllContentTypeParsers();
  // The body has been read within the limits by now, and comes as one chunk.
  app.addContentTypeParser("*", async (_request: FastifyRequest, body: Readable) => (await body.toArray())[0]);

  app.post(
    "/v1/logs",
    { config: { access: "ingest" }, schema: SCHEMA, onRequest: async (request) => void requireEncoding(request) },
    async (request, reply) => {
      const encoding = requireEncoding(request);
      const { body, upload, principal } = request;
      const partialSuccess = await exportLogs({ body: body as Buffer, encoding, upload }, principal, ingest);
      return reply.type(encoding.contentType).send(encoding.response(partialSuccess));
    },
  );
  for (const prefix of ["/v1", "/v1development"]) app.register(refuseOtherCalls, { prefix });
}

/** These calls pass neither authentication nor the limits, so they are refused before their body is read. */
async function refuseOtherCalls(app: App): Promise<void> {
  app.addHook("onRequest", async (request, reply) => refuseOtherCall(request, reply));
  app.setNotFoundHandler(refuseOtherCall);
}

function requireEncoding({ headers }: FastifyRequest): Encoding {
  const encoding = encodingOf(headers["content-type"]);
  if (encoding) return encoding;
  throw unsupportedType(headers);
}

function unsupportedType(headers: FastifyRequest["headers"]): Refusal {
  return new Refusal(
    "unsupported",
    `The content type is ${JSON.stringify(headers["content-type"] ?? "")}. ` +
      `Set Content-Type to ${PROTOBUF.contentType} or ${OTLP_JSON.contentType}.`,
  );
}

function refuseOtherCall(request: FastifyRequest, reply: FastifyReply): never {
  const [path = ""] = request.url.split("?");
  const signal = OTHER_SIGNAL.exec(path)?.[1];
  if (signal) throw notHere(signal);
  if (path !== "/v1/logs") throw new Refusal("notHere", `There is no route ${path}. Send OTLP logs to /v1/logs.`);
  reply.header("allow", "POST");
  throw new Refusal("wrongMethod", "/v1/logs takes POST only. Read events with GET /api/v1/events.");
}

function sendStatus(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const isBadType = codeOf(error) === "FST_ERR_CTP_INVALID_MEDIA_TYPE";
  const refusal = isBadType ? unsupportedType(request.headers) : toRefusal(error, request.log);
  const encoding = encodingOf(request.headers["content-type"]) ?? OTLP_JSON;
  if (refusal.retryAfterSeconds) reply.header("retry-after", refusal.retryAfterSeconds);
  if (refusal.kind === "unauthenticated") reply.header("www-authenticate", "Bearer");
  reply.status(refusal.statusCode).type(encoding.contentType).send(encoding.status(refusal));
}
