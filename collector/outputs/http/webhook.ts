// https://github.com/standard-webhooks/standard-webhooks/blob/main/spec/standard-webhooks.md
import { createHmac, hash } from "node:crypto";
import type { StoredEvent } from "../../../sdk/src/event.js";
import type { HttpOutputConfig, WebhookConfig } from "../../config/outputs.js";
import type { Secret } from "../../config/values.js";
import { type Message, Receiver } from "./receiver.js";
import { HttpSink } from "./sink.js";

/** The body of a message. It is given at least one event. */
export type Payload = (events: StoredEvent[]) => object;

type Config = HttpOutputConfig & Pick<WebhookConfig, "endpoint" | "max_batch_size"> & { secret?: Secret[] };

export function webhookSink(output: string, config: Config, payload: Payload): HttpSink {
  const keys = (config.secret ?? []).map((secret) => Buffer.from(secret.reveal().slice("whsec_".length), "base64"));
  const receiver = new Receiver(output, new URL(config.endpoint.reveal()), config);
  const toMessage = (events: StoredEvent[]): Message => sign(messageId(events), JSON.stringify(payload(events)), keys);
  return new HttpSink(receiver, { toMessage }, config);
}

export function standardPayload(type: string): Payload {
  return ([event]) => ({ type, timestamp: event?.time, data: event });
}

/** A type always has one schema, so a batching webhook sends a list also of a single event. */
export function eventPayload(maxBatchSize: number): Payload {
  if (maxBatchSize === 1) return standardPayload("audit.event");
  return (events) => ({ type: "audit.events", timestamp: events[0]?.time, data: events });
}

/** The same on every attempt and from every collector, and made of nothing that a sender chooses. */
function messageId(events: StoredEvent[]): string {
  const places = events.map(({ commit, receivedAt }) => [commit.chain, commit.sequence, commit.position, receivedAt]);
  return `msg_${hash("sha256", JSON.stringify(places)).slice(0, 32)}`;
}

function sign(id: string, body: string, keys: Buffer[]): Message {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signatures = keys.map(
    (key) => `v1,${createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64")}`,
  );
  const headers = {
    "content-type": "application/json",
    "webhook-id": id,
    "webhook-timestamp": timestamp,
    ...(keys.length > 0 && { "webhook-signature": signatures.join(" ") }),
  };
  return { headers, body };
}
