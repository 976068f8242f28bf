const MAX_COUNTER = 0xfff;

let lastMillis = 0;
let counter = 0;
let prefix = "";

/** A UUIDv7 (RFC 9562). Ids from one process sort in the order they were made, also within a millisecond. */
export function newEventId(): string {
  const now = Date.now();
  if (now > lastMillis) startMillisecond(now);
  else if (counter < MAX_COUNTER) counter++;
  else startMillisecond(lastMillis + 1);
  // A UUIDv4 ends as a UUIDv7 does, in the variant and 62 random bits, and comes from a pooled generator.
  return prefix + (0x7000 + counter).toString(16) + crypto.randomUUID().slice(18);
}

function startMillisecond(millis: number): void {
  const hex = millis.toString(16).padStart(12, "0");
  prefix = `${hex.slice(0, 8)}-${hex.slice(8)}-`;
  lastMillis = millis;
  counter = 0;
}
