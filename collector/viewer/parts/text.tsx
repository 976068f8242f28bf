import type { JSX } from "preact";

/** The marks that reorder text, and control characters other than tab and the ends of lines. */
const DECEPTIVE = /[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]|[^\P{Cc}\t\r\n]/gu;

/** Writes out the characters that would make a name look like another. */
export function revealed(text: string): string {
  return text.replace(DECEPTIVE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** A sender's text, which cannot reorder what stands around it. `limit` keeps a huge value from slowing a list. */
export function Text({ children, limit }: { children: string; limit?: number }): JSX.Element {
  const isCut = limit !== undefined && children.length > limit;
  return <bdi>{revealed(isCut ? `${children.slice(0, limit)}…` : children)}</bdi>;
}
