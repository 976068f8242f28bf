/** A byte-order mark decides the encoding, then the one that was asked for, then the look of the first bytes. */
export function chooseEncoding(head: Buffer, asked?: string): string {
  const start = head.toString("latin1", 0, 3);
  if (start.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (start.startsWith("\xff\xfe")) return "utf-16le";
  if (start.startsWith("\xfe\xff")) return "utf-16be";
  if (asked) return asked;
  if (head[1] === 0 && head[3] === 0) return "utf-16le";
  if (head[0] === 0 && head[2] === 0) return "utf-16be";
  return "utf-8";
}

/** Reads UTF-8, or the UTF-16 that Windows tools write, without its mark. Gives undefined for other bytes. */
export function decodeUnicode(bytes: Buffer): string | undefined {
  try {
    return new TextDecoder(chooseEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
