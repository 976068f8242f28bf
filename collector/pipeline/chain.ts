import { hash, randomUUID } from "node:crypto";
import type { Sealer } from "../seal/sealer.js";
import { FOREVER, fromColumnTime, toColumnTime, toExpiry } from "../store/column-time.js";
import { type CommitResult, insertCommit, readLastSeal, type StoredSeal } from "../store/commits.js";
import type { Engine } from "../store/engine.js";
import { EMPTY_CONTENT, type Envelope, encodeContent, encodeRow } from "../store/row.js";
import { CommitText } from "./commit-text.js";
import type { Entry } from "./entry.js";
import type { Retention } from "./retention.js";

const NO_CONTENT = encodeContent(EMPTY_CONTENT);

/** Generous guesses, for sizing a commit's buffer. */
const ENVELOPE_BYTES = 192;
const SEAL_BYTES = 8192;

/** This collector's chain of commits. One call at a time. */
export class Chain {
  private last: StoredSeal | undefined;
  /** False at the start and after a failed insert: an insert may have landed unseen, or may still land. */
  private settled = false;

  constructor(
    readonly id: string,
    private readonly engine: Engine,
    private readonly sealer: Sealer,
    private readonly retention: Retention,
  ) {}

  /** The last seal that this collector knows to be stored. */
  get head(): StoredSeal | undefined {
    return this.last;
  }

  /** Finds out where the chain ends. Call it before looking for repeats, since an unseen commit may hold some. */
  async settle(): Promise<void> {
    if (this.settled) return;
    await this.catchUp();
    if (this.engine.shared) await this.fence();
    this.settled = true;
  }

  /**
   * Seals and stores entries as one commit, and fills in their envelopes. Gives false, with nothing stored, where
   * another collector has meanwhile stored one of them, or has taken this place in the chain.
   */
  async append(entries: readonly Entry[], statements: readonly string[]): Promise<boolean> {
    this.settled = false;
    const result = await this.write(entries, statements, this.nextToken());
    this.settled = result === "stored" || (await this.catchUp()) || result === "refused";
    return result === "stored";
  }

  /**
   * An insert may still be on its way to a server. An empty commit takes its place in the chain, so that the server
   * keeps exactly one of the two.
   */
  private async fence(): Promise<void> {
    if ((await this.write([], [], this.nextToken())) === "stored" || (await this.catchUp())) return;
    // The server remembers the token, yet holds no such commit: the chain was cut back, or restored from a copy.
    if ((await this.write([], [], randomUUID())) === "stored") return;
    throw new Error(`ClickHouse takes no further commit of the chain ${this.id}. Run otel-audit verify.`);
  }

  /** Never moves back: going on from a shorter chain would cover up that its end was removed. */
  private async catchUp(): Promise<boolean> {
    const stored = await readLastSeal(this.engine.writer, this.id);
    if (!stored || stored.sequence <= (this.last?.sequence ?? 0)) return false;
    this.last = stored;
    return true;
  }

  private nextToken(): string {
    return `${this.id}:${hash("sha256", this.last?.seal ?? "")}`;
  }

  private async write(entries: readonly Entry[], statements: readonly string[], token: string): Promise<CommitResult> {
    const now = Date.now();
    const sequence = (this.last?.sequence ?? 0) + 1;
    const receivedAt = toColumnTime(now, 3);
    const receiptTime = toColumnTime(now, 9);
    const envelope = (time: string, position: number, expiresAt: string, tokenId: string, seal = ""): Envelope => ({
      kind: seal === "" ? "event" : "seal",
      time,
      chain: this.id,
      sequence,
      position,
      received_at: receivedAt,
      expires_at: expiresAt,
      token_id: tokenId,
      erased: false,
      seal,
    });

    const text = new CommitText(
      entries.reduce((size, { encoded }) => size + encoded.length + ENVELOPE_BYTES, SEAL_BYTES),
    );
    // Counted from a clock that has gone back, an event could expire the moment that the clock is put right.
    const keptFrom = this.last ? Math.max(now, Date.parse(fromColumnTime(this.last.time))) : now;
    const expiries = new Map<number, string>();
    const leaves = entries.map((entry, position) => {
      const keepMillis = this.retention(entry.content);
      if (!expiries.has(keepMillis)) expiries.set(keepMillis, toExpiry(keptFrom, keepMillis));
      const expiresAt = expiries.get(keepMillis) as string;
      entry.envelope = envelope(entry.time ?? receiptTime, position, expiresAt, entry.tokenId);
      return { digest: text.addLeaf(encodeRow(entry.envelope, entry.encoded)), expiresAt };
    });

    const previous = this.last?.seal;
    const seal = this.sealer.seal({ chain: this.id, sequence, receivedAt, previous, leaves, statements });
    const time = this.last && this.last.time > receiptTime ? this.last.time : receiptTime;
    text.addLine(encodeRow(envelope(time, 0, FOREVER, "", seal), NO_CONTENT));
    const head = { sequence, time, seal };
    const times = entries.filter(({ isNew }) => !isNew).map((entry) => entry.time);
    const result = await insertCommit(this.engine, {
      chain: this.id,
      previous: this.last,
      head,
      receivedAt: receiptTime,
      text: text.bytes(),
      times,
      token,
    });
    if (result === "stored") this.last = head;
    return result;
  }
}
