import type { JsonObject, StoredEvent } from "../../../sdk/src/event.js";
import type { Payload } from "../http/webhook.js";

/** Slack refuses a section of more than 3,000 characters. */
const MAX_LENGTH = 2900;
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

/** Whatever comes from an event stands in a plain-text block, where it can mention, link and format nothing. */
export function toSlackMessage(rule: string): Payload {
  return (alerts) => {
    const { summary = "", details } = alerts[0] as StoredEvent;
    const cause = Object.entries(Object((details as JsonObject | undefined)?.event));
    const title = `Audit alert: ${rule}`;
    return {
      text: title,
      blocks: [
        { type: "header", text: plainText(title) },
        { type: "section", text: plainText(summary) },
        { type: "context", elements: [plainText(cause.map(([field, value]) => `${field}: ${value}`).join(" · "))] },
      ],
      unfurl_links: false,
      unfurl_media: false,
    };
  };
}

function plainText(text: string): object {
  const oneLine = text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]+/gu, " ");
  const escaped = oneLine.replace(/[&<>]/g, (character) => ENTITIES[character] ?? character);
  const fitted = escaped.length > MAX_LENGTH ? `${escaped.slice(0, MAX_LENGTH).replace(/&\w*$/, "")}…` : escaped;
  return { type: "plain_text", text: fitted.toWellFormed() || "-", emoji: false };
}
