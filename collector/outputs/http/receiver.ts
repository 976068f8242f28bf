import { readFileSync } from "node:fs";
import { STATUS_CODES } from "node:http";
import { unescape as percentDecode } from "node:querystring";
import { createSecureContext } from "node:tls";
import { Agent, type Dispatcher } from "undici";
import type { HttpOutputConfig } from "../../config/outputs.js";
import { codeOf, messageOf, UserError } from "../../errors.js";
import { VERSION } from "../../version.js";
import { DeliveryError } from "../output.js";

export interface Message {
  headers: Record<string, string>;
  body: string | Uint8Array;
}

const MAX_ANSWER_BYTES = 64 * 1024;
/** Bad request, too large and unprocessable: these are about what was sent. */
const REFUSALS = [400, 413, 422];

/** An address that takes POSTs. No error of it repeats the address, a header or an answer, since each may hold a secret. */
export class Receiver {
  private readonly agent: Agent;
  private readonly headers: Record<string, string> = { "user-agent": `otel-audit/${VERSION}` };

  constructor(
    output: string,
    private readonly url: URL,
    private readonly config: HttpOutputConfig,
  ) {
    this.agent = new Agent({ connect: readTls(output, config), headersTimeout: 0, bodyTimeout: 0 });
    if (url.username || url.password) {
      const credentials = percentDecode(`${url.username}:${url.password}`);
      this.headers.authorization = `Basic ${Buffer.from(credentials).toString("base64")}`;
    }
    for (const [name, value] of Object.entries(config.headers)) this.headers[name.toLowerCase()] = value.reveal();
  }

  /** Gives the start of a 2xx answer's body. A redirect is a failure: followed, it could turn into a GET. */
  async post({ headers, body }: Message, stop: AbortSignal): Promise<Buffer> {
    stop.throwIfAborted();
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    const timer = setTimeout(abort, this.config.timeout);
    stop.addEventListener("abort", abort);
    try {
      const { origin, pathname, search } = this.url;
      const answer = await this.agent.request({
        origin,
        path: pathname + search,
        method: "POST",
        headers: { ...this.headers, ...headers },
        body,
        signal: attempt.signal,
      });
      const bytes = await readStart(answer.body);
      if (answer.statusCode >= 300) throw toFailure(answer);
      return bytes;
    } catch (error) {
      if (error instanceof DeliveryError) throw error;
      if (attempt.signal.aborted) throw new DeliveryError(`No answer came within ${this.config.timeout / 1000} s.`);
      throw new DeliveryError(`Cannot reach the receiver (${codeOf(error) ?? "no error code"}).`);
    } finally {
      clearTimeout(timer);
      stop.removeEventListener("abort", abort);
    }
  }

  close(): Promise<void> {
    return this.agent.destroy();
  }
}

function readTls(output: string, { tls }: HttpOutputConfig): { ca?: Buffer; cert?: Buffer; key?: Buffer } {
  if (!tls) return {};
  try {
    const [ca, cert, key] = [tls.ca_file, tls.cert_file, tls.key_file].map((file) =>
      file ? readFileSync(file) : undefined,
    );
    createSecureContext({ ca, cert, key });
    return { ca, cert, key };
  } catch (error) {
    throw new UserError(`Cannot use the files of exporters.${output}.tls: ${messageOf(error)}.`);
  }
}

async function readStart(body: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_ANSWER_BYTES) break;
  }
  return Buffer.concat(chunks);
}

function toFailure({ statusCode, headers }: Dispatcher.ResponseData): DeliveryError {
  const retryAfter = String(headers["retry-after"] ?? "");
  const retryAfterMillis = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return new DeliveryError(`The receiver answered ${`${statusCode} ${STATUS_CODES[statusCode] ?? ""}`.trim()}.`, {
    isRefusal: REFUSALS.includes(statusCode),
    // Standard Webhooks has 410 mean "no more". Nothing may be dropped, so it is asked as seldom as can be.
    retryAfterMillis: statusCode === 410 ? Number.POSITIVE_INFINITY : retryAfterMillis || 0,
  });
}
