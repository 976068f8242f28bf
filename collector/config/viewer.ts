import { duration, parsed, section } from "./values.js";

/** The host may start with `*.`. Nothing else can pass, since the text goes into a header as it is. */
const ORIGIN = /^https?:\/\/(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d{1,5})?$/i;

const origin = parsed(
  (text) => (ORIGIN.test(text) ? text : undefined),
  "an origin with no path, such as https://app.example.com",
);

const baseUrl = parsed(
  (text) => (/^https?:\/\/[^?#]+$/.test(text) && URL.canParse(text) ? text.replace(/\/+$/, "") : undefined),
  "an address such as https://audit.example.com",
);

const lifetime = duration.refine((millis) => millis > 0, "expected a duration above zero");

export const viewerSchema = section({
  /** Where browsers reach the collector, for the links that it makes. */
  public_url: baseUrl.optional(),
  /** The origins that may show the viewer in a frame. */
  frame_ancestors: origin.array().default([]),
  link_ttl: lifetime.prefault("5m"),
  session_ttl: lifetime.prefault("12h"),
});
