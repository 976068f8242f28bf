import { readFileSync } from "node:fs";
import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { type ClickHouseClient, ClickHouseLogLevel, createClient } from "@clickhouse/client";
import type { Logger } from "pino";
import type { ClickHouseConfig } from "../../config/clickhouse.js";
import type { Secret } from "../../config/values.js";
import { codeOf, messageOf, UserError } from "../../errors.js";
import { classify, toQueryError, translate } from "./faults.js";

export interface Route {
  urls: readonly string[];
  /** Shared by the routes to the same servers, so that what one learns spares the others a time-out. */
  preference: { index: number; answered: number };
  account: { username: string; password?: Secret };
  tls: ClickHouseConfig["tls"];
  database?: string;
  /** How long a server may stay silent. */
  timeoutMillis: number;
  log?: Logger;
}

const MAX_SOCKETS = 64;
const MAX_BUSY_MILLIS = 10_000;
const MAX_PAUSE_MILLIS = 50;

/** REPLICA_IS_NOT_IN_QUORUM: a replica that is behind may stay so, so the next one is asked meanwhile. */
const BEHIND = 289;

/** The servers, as one account reaches them. Calls stay with one server until it fails them. */
export class Endpoints {
  private readonly clients: ClickHouseClient[];

  constructor(private readonly route: Route) {
    this.clients = route.urls.map((url) => connect(url, route));
  }

  /** A call that may have run is sent again only where it is `repeatable`. */
  async call<Result>(repeatable: boolean, send: (client: ClickHouseClient) => Promise<Result>): Promise<Result> {
    const { preference, timeoutMillis } = this.route;
    const patientUntil = performance.now() + Math.min(timeoutMillis, MAX_BUSY_MILLIS);
    let index = preference.index;
    let failures = 0;
    for (let attempt = 1; ; attempt++) {
      try {
        const result = await send(this.clients[index] as ClickHouseClient);
        this.noteAnswer(index);
        return result;
      } catch (error) {
        const fault = classify(error);
        if (fault === "refused") throw translate(error);
        const next = (index + 1) % this.clients.length;
        if (fault === "busy") {
          if (performance.now() > patientUntil) throw translate(error);
          if (toQueryError(error)?.code === BEHIND) index = next;
          await sleep(Math.random() * Math.min(5 * attempt, MAX_PAUSE_MILLIS));
          continue;
        }
        if (preference.index === index) preference.index = next;
        // A reset is mostly a kept connection that the other side had closed, so even a lone server is asked again.
        const allowed = Math.max(this.clients.length, codeOf(error) === "ECONNRESET" ? 2 : 1);
        if (++failures >= allowed || (fault === "unknown" && !repeatable)) throw translate(error);
        index = next;
      }
    }
  }

  /** Logs a change of server once the new one has answered, so that an outage of all of them fills no log. */
  private noteAnswer(index: number): void {
    const { preference, urls, log } = this.route;
    if (index !== preference.index || index === preference.answered) return;
    log?.warn({ from: urls[preference.answered], to: urls[index] }, "Changed to another ClickHouse server");
    preference.answered = index;
  }

  async close(): Promise<void> {
    await Promise.all(this.clients.map((client) => client.close()));
  }
}

function connect(url: string, { account, tls, database, timeoutMillis }: Route): ClickHouseClient {
  const { origin, pathname, protocol } = new URL(url);
  const pool = { keepAlive: true, maxSockets: MAX_SOCKETS, timeout: timeoutMillis };
  return createClient({
    url: origin,
    pathname: pathname === "/" ? undefined : pathname,
    database,
    username: account.username,
    password: account.password?.reveal(),
    application: "otel-audit",
    request_timeout: timeoutMillis,
    // The client's own TLS options would take a client certificate in place of the password, not beside it.
    http_agent: protocol === "https:" ? new HttpsAgent({ ...pool, ...readCertificates(tls) }) : new HttpAgent(pool),
    keep_alive: { enabled: true, eagerly_destroy_stale_sockets: true },
    log: { level: ClickHouseLogLevel.OFF },
  });
}

function readCertificates(tls: Route["tls"]): { ca?: Buffer; cert?: Buffer; key?: Buffer } {
  const read = (key: "ca_file" | "cert_file" | "key_file"): Buffer | undefined => {
    try {
      return tls?.[key] === undefined ? undefined : readFileSync(tls[key]);
    } catch (error) {
      throw new UserError(`Cannot read exporters.clickhouse.tls.${key}: ${messageOf(error)}.`);
    }
  };
  return { ca: read("ca_file"), cert: read("cert_file"), key: read("key_file") };
}
