import { isUtf8 } from "node:buffer";

/** Stands for bytes that are not text. It is half a surrogate pair, which no decoder gives for a real character. */
const UNDECODABLE = "\udc80";
const REPLACEMENT = "\ufffd";
const REPLACEMENT_IN_UTF_8 = "\xef\xbf\xbd";

/** Bytes that do not fit the encoding are marked in place, so that they cost their own row only. */
export async function* decode(bytes: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  if (encoding === "utf-8") return yield* decodeUtf8(bytes);
  const decoder = new TextDecoder(encoding);
  const mark = (text: string): string =>
    encoding.startsWith("utf-16") ? text : text.replaceAll(REPLACEMENT, UNDECODABLE);
  for await (const chunk of bytes) yield mark(decoder.decode(chunk, { stream: true }));
  yield mark(decoder.decode());
}

/** Why a row's text cannot be trusted, if it holds bytes that were marked. */
export function encodingProblem(text: string, encoding: string): string | undefined {
  if (text.isWellFormed()) return undefined;
  return (
    `it holds bytes that are not ${encoding.toUpperCase()}. ` +
    "Name the file's encoding, such as --encoding windows-1252 (Excel in western languages), shift_jis or gbk."
  );
}

async function* decodeUtf8(bytes: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let pending: Buffer = Buffer.alloc(0);
  for await (const chunk of bytes) {
    const joined = Buffer.concat([pending, chunk]);
    const end = endOfWholeCharacters(joined);
    pending = joined.subarray(end);
    yield markedUtf8(joined.subarray(0, end));
  }
  yield markedUtf8(pending);
}

/** The last character may go on in the next chunk: it starts with 11xxxxxx among the last three bytes. */
function endOfWholeCharacters(bytes: Buffer): number {
  for (let index = bytes.length - 1; index >= Math.max(0, bytes.length - 3); index--) {
    if (bytes.readUInt8(index) >= 0xc0) return index;
  }
  return bytes.length;
}

/** A replacement character that the file really holds is kept. */
function markedUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes
    .toString("latin1")
    .split(REPLACEMENT_IN_UTF_8)
    .map((piece) => Buffer.from(piece, "latin1").toString().replaceAll(REPLACEMENT, UNDECODABLE))
    .join(REPLACEMENT);
}
