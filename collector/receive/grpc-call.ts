// One unary call as "gRPC over HTTP2" defines it. It is written on node:http2 because @grpc/grpc-js reads and
// decompresses a whole message before its caller sees a byte, so the memory of many calls could not be bounded.
import { constants, type IncomingHttpHeaders, type OutgoingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import type { Readable } from "node:stream";
import { LONGEST_TIMER_MILLIS } from "../../sdk/src/time.js";
import { PROTOBUF } from "./encodings.js";
import { Refusal } from "./refusal.js";
import { ACCEPTED_COMPRESSIONS, type Upload } from "./upload.js";

/** Before a message: a byte that says whether it is compressed, and four of length. */
const PREFIX_BYTES = 5;
const TIMEOUT_UNIT_MILLIS: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
const RESPONSE_HEADERS = {
  ":status": 200,
  "content-type": "application/grpc",
  "grpc-accept-encoding": `identity,${ACCEPTED_COMPRESSIONS}`,
};

export function isGrpc(headers: IncomingHttpHeaders): boolean {
  return headers[":method"] === "POST" && /^application\/grpc(?:\+proto)?(?:;|$)/.test(headers["content-type"] ?? "");
}

export async function readMessage(stream: Readable, headers: IncomingHttpHeaders, upload: Upload): Promise<Buffer> {
  const framed = await upload.read(stream, {
    bytes: PREFIX_BYTES,
    announced: (start) => start.readUInt32BE(1),
  });
  const message = framed.subarray(PREFIX_BYTES);
  if (framed.length < PREFIX_BYTES || framed.readUInt32BE(1) !== message.length) {
    throw new Refusal("malformed", "The call does not hold exactly one whole message. Export is a unary method.");
  }
  if (framed[0] === 0) return message;
  const compression = headers["grpc-encoding"]?.toString() ?? "identity";
  if (framed[0] !== 1 || compression === "identity") {
    throw new Refusal("badFrame", "The message's compressed flag must be 0, or 1 with a grpc-encoding such as gzip.");
  }
  return upload.decompress(message, compression);
}

/** A client that has gone without a word holds its call no longer than it said it would wait. */
export function cancelAtDeadline(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
  const [, count, unit = ""] = /^(\d{1,8})([HMSmun])$/.exec(String(headers["grpc-timeout"])) ?? [];
  const unitMillis = TIMEOUT_UNIT_MILLIS[unit];
  if (unitMillis === undefined) return;
  const millis = Math.min(Number(count) * unitMillis, LONGEST_TIMER_MILLIS);
  const timer = setTimeout(() => stream.close(constants.NGHTTP2_CANCEL), millis);
  stream.once("close", () => clearTimeout(timer));
}

export function sendMessage(stream: ServerHttp2Stream, message: Buffer): void {
  if (stream.closed || stream.destroyed) return;
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  stream.respond(RESPONSE_HEADERS, { waitForTrailers: true });
  stream.once("wantTrailers", () => stream.sendTrailers({ "grpc-status": 0 }));
  stream.end(Buffer.concat([prefix, message]));
}

export function sendRefusal(stream: ServerHttp2Stream, refusal: Refusal): void {
  endEarly(stream, {
    ...RESPONSE_HEADERS,
    "grpc-status": refusal.grpcCode,
    "grpc-message": encodeURI(refusal.message.toWellFormed()).replaceAll("%20", " "),
    "grpc-status-details-bin": PROTOBUF.status(refusal).toString("base64").replace(/=+$/, ""),
  });
}

/** Answers with headers alone, and tells a client that is still sending to stop (RFC 9113, section 8.1). */
function endEarly(stream: ServerHttp2Stream, headers: OutgoingHttpHeaders): void {
  if (stream.closed || stream.destroyed) return;
  stream.respond(headers, { endStream: true });
  stream.resume();
  // Closing at once would discard the headers that are still queued.
  setImmediate(() => stream.close(constants.NGHTTP2_NO_ERROR));
}

/** A client that is not gRPC would take a 200 for success. */
export function sendNotGrpc(stream: ServerHttp2Stream): void {
  endEarly(stream, { ":status": 415 });
}
