// A proxy on loopback between a collector and the front, which does to each call what the test's rule says.
import { once } from "node:events";
import http from "node:http";
import type { AddressInfo } from "node:net";

export interface Call {
  statement: string;
  fields: URLSearchParams;
  body: Buffer;
  isCommit: boolean;
  /** Passes the call on, and gives the whole reply without relaying it. */
  forward(): Promise<Reply>;
  answer(reply: Partial<Reply>): void;
  /** Relays the status and the first half of the reply, which is then left unfinished. */
  answerHalf(reply: Reply): Promise<void>;
  hangUp(): void;
}

interface Reply {
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer | string;
}

export const pass = async (call: Call) => call.answer(await call.forward());

/** An error as ClickHouse sends it. */
export function refusal(code: number, name: string): Reply {
  const body = `Code: ${code}. DB::Exception: As the test wishes. (${name}) (version 26.7)\n`;
  return { status: 500, headers: { "x-clickhouse-exception-code": String(code) }, body };
}

export async function startProxy(target: string) {
  const proxy = {
    url: "",
    rule: pass as (call: Call) => unknown,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
  const server = http.createServer({ maxHeaderSize: 8192 }, async (request, response) => {
    try {
      await proxy.rule(await toCall(target, request, response));
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

async function toCall(target: string, request: http.IncomingMessage, response: http.ServerResponse): Promise<Call> {
  const body = Buffer.concat(await request.toArray());
  const fields = new URL(request.url, target).searchParams;
  const statement = fields.get("query") ?? body.toString();
  const begin = ({ status = 200, headers = {} }: Partial<Reply>) => {
    const { "content-length": _length, ...others } = headers;
    return response.writeHead(status, others);
  };
  return {
    statement,
    fields,
    body,
    isCommit: statement.startsWith("INSERT INTO records"),
    async forward() {
      const sent = http.request(target + request.url, {
        method: request.method,
        headers: request.headers,
        agent: false,
      });
      const [reply] = await once(sent.on("error", () => {}).end(body), "response");
      return { status: reply.statusCode, headers: reply.headers, body: Buffer.concat(await reply.toArray()) };
    },
    answer: (reply) => void begin(reply).end(reply.body),
    answerHalf: (reply) =>
      new Promise((resolve) => {
        begin(reply).flushHeaders();
        response.write(Buffer.from(reply.body).subarray(0, reply.body.length >> 1), () => resolve());
      }),
    hangUp: () => void response.destroy(),
  };
}
