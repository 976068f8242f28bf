import type { Logger } from "pino";
import type { DataDirectory } from "../data-directory.js";
import type { SelfAudit } from "../pipeline/self-audit.js";
import { describeToken, hashSecret, newSecret, type Tokens } from "./tokens.js";

export const ADMIN_TOKEN_FILE = "admin-token";

/** The name of the admin token that comes from the machine. The API makes none. */
export const ADMIN_TOKEN_NAME = "bootstrap";

const MIN_SAFE_LENGTH = 24;

/**
 * The admin token that comes from the machine itself: `AUDIT_ADMIN_TOKEN`, or a file in the data directory. Whoever can
 * set either is the operator, so a new value there replaces the old token.
 */
export class AdminToken {
  private adopting: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly tokens: Tokens,
    private readonly directory: DataDirectory,
    private readonly selfAudit: SelfAudit,
    private readonly log: Logger,
  ) {}

  async establish(fromEnvironment: string | undefined): Promise<void> {
    const isFirst = (await this.tokens.list()).length === 0;
    // A secret that was made with `echo` ends in a line break, which no header can carry.
    const secret = fromEnvironment?.trim();
    if (secret) await this.adoptFromEnvironment(secret);
    else if (isFirst) await this.makeFirst();
    const saved = this.saved();
    if (saved) await this.adopt(saved, "file");
  }

  /** Lets a running collector take up the token that `otel-audit token recover` has just saved. */
  async adoptIfSaved(secret: string): Promise<boolean> {
    const saved = this.saved();
    if (!saved || hashSecret(saved) !== hashSecret(secret)) return false;
    await this.adopt(saved, "file");
    return true;
  }

  /** Replaces nothing: collectors that start together on an empty database must not revoke each other's. */
  private makeFirst(): Promise<void> {
    return this.adopt(this.directory.readOrCreate(ADMIN_TOKEN_FILE, () => `${newSecret()}\n`).trim(), "file", false);
  }

  private async adoptFromEnvironment(secret: string): Promise<void> {
    if (secret.length < MIN_SAFE_LENGTH) {
      this.log.warn(`AUDIT_ADMIN_TOKEN is short enough to guess. Use ${MIN_SAFE_LENGTH} random characters or more.`);
    }
    const known = await this.tokens.find(secret);
    if (known?.revoked_at) this.log.warn("AUDIT_ADMIN_TOKEN holds a revoked token, which stays revoked.");
    if (known) return;
    await this.adopt(secret, "environment");
    this.directory.remove(ADMIN_TOKEN_FILE);
  }

  private saved(): string | undefined {
    return this.directory.read(ADMIN_TOKEN_FILE)?.trim();
  }

  private adopt(secret: string, source: string, replaces = true): Promise<void> {
    const adopted = this.adopting.then(async () => {
      const all = await this.tokens.list();
      const token = describeToken(secret, { name: ADMIN_TOKEN_NAME, role: "admin" });
      // Collectors that adopt one secret at the same moment give it one id.
      token.id = `tok_${hashSecret(token.hash).slice(0, 16)}`;
      if (all.some(({ hash }) => hash === token.hash)) return;
      const replaced = all.filter(
        ({ name, kind, revoked_at }) => replaces && name === ADMIN_TOKEN_NAME && kind === "api" && !revoked_at,
      );
      await this.selfAudit.record({
        action: all.length === 0 || !replaces ? "auth.bootstrap" : "auth.recover",
        target: { type: "token", id: token.id, name: token.name },
        details: { source, replaced: replaced.map(({ id }) => id) },
      });
      for (const old of replaced) await this.tokens.revoke(old);
      await this.tokens.add(token);
    });
    this.adopting = Promise.allSettled([adopted]);
    return adopted;
  }
}
