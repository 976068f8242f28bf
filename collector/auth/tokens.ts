import { hash, randomBytes } from "node:crypto";
import type { Engine } from "../store/engine.js";
import { insertToken, readTokens, type TokenRow } from "../store/tokens.js";
import type { Role } from "./principal.js";

/** How long a revocation by another collector may go unseen here. */
const MAX_AGE_MILLIS = 1000;

export interface TokenRequest {
  name: string;
  role: Role;
  tenant?: string;
  expiresAtMillis?: number;
  /** @default "api" */
  kind?: TokenRow["kind"];
  parentId?: string;
}

export function newSecret(): string {
  return `oat_${randomBytes(32).toString("base64url")}`;
}

export function describeToken(secret: string, request: TokenRequest): TokenRow {
  return {
    hash: hashSecret(secret),
    id: `tok_${randomBytes(8).toString("hex")}`,
    name: request.name,
    kind: request.kind ?? "api",
    role: request.role,
    tenant: request.tenant ?? "",
    parent_id: request.parentId ?? "",
    created_at: Date.now(),
    expires_at: request.expiresAtMillis ?? 0,
    revoked_at: 0,
  };
}

/** The tokens of the database, kept in memory. */
export class Tokens {
  private byHash = new Map<string, TokenRow>();
  private byId = new Map<string, TokenRow>();
  private loadedAt = Number.NEGATIVE_INFINITY;
  private loading: Promise<unknown> = Promise.resolve();
  private nextLoad: Promise<void> | undefined;

  constructor(private readonly engine: Engine) {}

  /** Finds a token in any state. Where other collectors share the database, a miss is checked against it. */
  async find(secret: string): Promise<TokenRow | undefined> {
    const digest = hashSecret(secret);
    if (this.engine.shared && (!this.byHash.has(digest) || performance.now() - this.loadedAt > MAX_AGE_MILLIS)) {
      await this.load();
    }
    return this.byHash.get(digest);
  }

  stateOf(token: TokenRow): "active" | "revoked" | "expired" {
    if (token.revoked_at !== 0) return "revoked";
    if (token.expires_at !== 0 && token.expires_at <= Date.now()) return "expired";
    if (token.parent_id === "") return "active";
    const parent = this.byId.get(token.parent_id);
    return parent ? this.stateOf(parent) : "expired";
  }

  async list(): Promise<TokenRow[]> {
    await this.load();
    return [...this.byId.values()].sort((left, right) => left.created_at - right.created_at);
  }

  async add(token: TokenRow): Promise<void> {
    await insertToken(this.engine.writer, token);
    await this.load();
  }

  revoke(token: TokenRow): Promise<void> {
    return this.add({ ...token, revoked_at: Date.now() });
  }

  /** Waits for a read that starts after this call. Callers share it, so a flood costs one query at a time. */
  load(): Promise<void> {
    if (this.nextLoad) return this.nextLoad;
    this.nextLoad = this.loading.then(async () => {
      this.nextLoad = undefined;
      const startedAt = performance.now();
      const rows = await readTokens(this.engine.writer);
      this.byHash = new Map(rows.map((row) => [row.hash, row]));
      this.byId = new Map(rows.map((row) => [row.id, row]));
      this.loadedAt = startedAt;
    });
    this.loading = Promise.allSettled([this.nextLoad]);
    return this.nextLoad;
  }
}

/** Our tokens are 256 random bits, so a fast hash is enough. */
export function hashSecret(secret: string): string {
  return hash("sha256", secret);
}
