import type { Content, Envelope } from "../store/row.js";

/** An event that is checked, redacted and encoded, and waits for its commit. */
export interface Entry {
  /** What the commit needs of it. Holding no more than this keeps a full queue cheap for the garbage collector. */
  content: Pick<Content, "id" | "tenant" | "action">;
  /** The whole content, as it is stored. Two events say the same when these are equal. */
  encoded: string;
  /** As the column holds it. Undefined where the sender gave none. */
  time: string | undefined;
  /** The collector made its id, so it cannot be a repeat. */
  isNew: boolean;
  tokenId: string;
  /** Set once the event is stored. */
  envelope?: Envelope;
}

/** `stored` is the entry that stands in the table: for a repeat or a conflict, the earlier one. */
export interface Verdict {
  status: "stored" | "repeated" | "conflict";
  stored: Entry;
}
