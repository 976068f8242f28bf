import { type Amendment, parseAmendment, parseSeal } from "../../seal/format.js";
import { hashNote } from "../../seal/note.js";
import { findDistrust, type TrustedKey } from "../../seal/trust.js";
import type { Connection } from "../../store/engine.js";
import { sql } from "../../store/sql.js";
import { streamRows } from "../lines.js";
import type { StoredCommit } from "./stored-commits.js";

/** An erasure or a change of retention that has begun and is not done. */
export interface OpenOperation {
  id: string;
  chain: string;
  /** When its collector last sealed a statement, in RFC 3339. */
  activeAt: string;
}

const STATING_SEALS = sql`
  SELECT seal FROM records
  WHERE kind = 'seal' AND multiSearchAny(seal, ['\\nbegin ', '\\namend ', '\\ndone '])`;

/** What trusted seals state about operations. Read it before the rows, so that what it calls done is done in them. */
export class Ledger {
  private readonly seen = new Map<string, OpenOperation>();
  private readonly done = new Set<string>();
  /** By the hash of each seal that states amendments: whether it is trusted. */
  private readonly stating = new Map<string, boolean>();

  private constructor(
    private readonly connection: Connection,
    private readonly trusted: readonly TrustedKey[],
  ) {}

  static async read(connection: Connection, trusted: readonly TrustedKey[]): Promise<Ledger> {
    const ledger = new Ledger(connection, trusted);
    for await (const rows of streamRows<[string]>(connection, STATING_SEALS)) {
      for (const [note] of rows) ledger.take(note);
    }
    return ledger;
  }

  get open(): OpenOperation[] {
    return [...this.seen.values()].filter(({ id }) => !this.done.has(id));
  }

  isDone(operation: string): boolean {
    return this.done.has(operation);
  }

  /** A commit's trusted amendments, oldest first. A seal that states false ones is found when its own turn comes. */
  async amendmentsOf({ amendments }: StoredCommit): Promise<Amendment[]> {
    if (amendments.some(({ statedIn }) => !this.stating.has(statedIn))) {
      const later = await Ledger.read(this.connection, this.trusted);
      for (const { statedIn } of amendments) this.stating.set(statedIn, false);
      for (const [hash, isTrusted] of later.stating) this.stating.set(hash, isTrusted);
    }
    return amendments
      .filter(({ statedIn }) => this.stating.get(statedIn))
      .flatMap(({ statement }) => parseAmendment(statement) ?? [])
      .sort((left, right) => left.revision - right.revision);
  }

  private take(note: string): void {
    const seal = parseSeal(note);
    const isTrusted = seal !== undefined && !findDistrust(seal.note, this.trusted, seal);
    this.stating.set(hashNote(note), isTrusted);
    if (!isTrusted) return;
    for (const statement of seal.statements) {
      const [keyword, word = ""] = statement.split(" ", 2);
      if (keyword === "done") this.done.add(word);
      const id = keyword === "begin" ? word : parseAmendment(statement)?.operation;
      if (id && (this.seen.get(id)?.activeAt ?? "") < seal.receivedAt) {
        this.seen.set(id, { id, chain: seal.chain, activeAt: seal.receivedAt });
      }
    }
  }
}
