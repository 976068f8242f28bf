import type { BuiltEvent } from "./build-event.js";

/** `console`, or a logger such as pino's or winston's. */
export interface MirrorConsole {
  info(line: string): void;
  warn(line: string): void;
}

/** Writes an event as one line, at warn level if it is a failure. */
export function mirror(event: BuiltEvent, output: MirrorConsole): void {
  const { actor, target, error } = event;
  const pairs = Object.entries({
    actor: actor?.id ?? actor?.email ?? actor?.name,
    target: target && [target.type, target.id ?? target.name].filter(Boolean).join(":"),
    tenant: event.tenant,
    ip: event.client?.ip,
    error: error?.message ?? error?.type,
    summary: event.summary,
  }).flatMap(([name, value]) => (value ? [`${name}=${quote(value)}`] : []));
  const line = ["[audit]", event.time, quote(event.action), event.outcome, ...pairs].join(" ");
  if (event.outcome === "failure") output.warn(line);
  else output.info(line);
}

/** Users' text must not start a new line, pose as another field or steer the terminal. */
function quote(text: string): string {
  if (/^[\w.:@/-]+$/.test(text)) return text;
  return JSON.stringify(text).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    return `\\u{${character.codePointAt(0)?.toString(16)}}`;
  });
}
