import type { AuditEvent } from "../../sdk/src/event.js";
import { UserError } from "../errors.js";
import type { Services } from "../services.js";
import type { TokenRow } from "../store/tokens.js";
import { ADMIN_TOKEN_NAME } from "./admin-token.js";
import { AccessError } from "./authenticator.js";
import { type Caller, hasRole, type Role, toCaller } from "./principal.js";
import { describeToken, newSecret } from "./tokens.js";

type Client = AuditEvent["client"];
type Needs = Pick<Services, "config" | "tokens" | "selfAudit" | "authenticator">;

/** What a link or a session may do. It is never more than its parent may. */
export interface Grant {
  name: string;
  role: Role;
  tenant?: string;
  sessionMillis?: number;
}

export interface Link {
  url: string;
  /** Until when the link can be opened. */
  expiresAt: string;
  sessionExpiresAt: string;
}

export interface Session {
  token: string;
  expiresAt: string;
}

const SPENT_LINK = "This sign-in link has expired or was already used. Ask for a new one.";

/**
 * The ways into the viewer: token → link → session, or token → session. Each dies with its parent. A link's row lasts
 * as long as the session that it leads to; it can be opened for `link_ttl`, and is spent once it has a child.
 */
export class ViewerAccess {
  private readonly opening = new Set<string>();

  constructor(private readonly services: Needs) {}

  /** `caller` is left out only for the link that a start prints, which `server.start` stands for in the trail. */
  async createLink(baseUrl: string, parent: TokenRow, grant: Grant, caller?: Caller): Promise<Link> {
    const { config, selfAudit, tokens } = this.services;
    const code = newSecret();
    const link = this.derive(code, "link", parent, grant);
    if (caller) await selfAudit.record({ action: "viewer.link", ...caller, ...describeForTrail(link) });
    await tokens.add(link);
    return {
      // A fragment is sent to no server, so no proxy logs it.
      url: `${config.extensions.viewer.public_url ?? baseUrl}/#code=${code}`,
      expiresAt: new Date(this.opensUntil(link)).toISOString(),
      sessionExpiresAt: new Date(link.expires_at).toISOString(),
    };
  }

  async openLink(code: string, client: Client): Promise<Session> {
    const { tokens } = this.services;
    const link = await tokens.find(code);
    const isLive = link?.kind === "link" && tokens.stateOf(link) === "active" && Date.now() < this.opensUntil(link);
    if (!isLive || this.opening.has(link.id)) return this.refuseLink(code, client);

    this.opening.add(link.id);
    try {
      if ((await this.countSessions(link)) > 0) return await this.refuseLink(code, client);
      const session = await this.startSession(link, client);
      // Two collectors may have got this far at once. Whichever sees the other's session keeps its own secret back.
      return (await this.countSessions(link)) === 1 ? session : await this.refuseLink(code, client);
    } finally {
      this.opening.delete(link.id);
    }
  }

  /** Trades a lasting token for a session, so that the browser need not keep the token. */
  async signIn(secret: string, client: Client): Promise<Session> {
    await this.services.authenticator.authenticate(secret, { role: "read" }, client);
    return this.startSession(await this.findApiToken(secret), client);
  }

  async signOut(secret: string, caller: Caller): Promise<void> {
    const { tokens, selfAudit } = this.services;
    const session = await tokens.find(secret);
    if (session?.kind !== "session") throw new UserError("Only a viewer session can sign out. Revoke a token instead.");
    await tokens.revoke(session);
    await selfAudit.tryRecord({ action: "viewer.logout", ...caller });
  }

  /** Links and sessions come from API tokens alone, so that a session cannot outlast itself. */
  async findApiToken(secret: string): Promise<TokenRow> {
    const token = await this.services.tokens.find(secret);
    if (token?.kind === "api") return token;
    throw new AccessError("A viewer session cannot make links or other sessions. Use an API token.", 403);
  }

  private async startSession(parent: TokenRow, client: Client): Promise<Session> {
    const secret = newSecret();
    const { name, role } = parent;
    const session = this.derive(secret, "session", parent, { name, role });
    const caller = toCaller({ tokenId: session.id, name, role }, client);
    await this.services.selfAudit.record({ action: "viewer.login", ...caller, ...describeForTrail(session) });
    await this.services.tokens.add(session);
    return { token: secret, expiresAt: new Date(session.expires_at).toISOString() };
  }

  private derive(secret: string, kind: TokenRow["kind"], parent: TokenRow, grant: Grant): TokenRow {
    if (!hasRole(parent.role, grant.role)) {
      throw new AccessError(`A token with the role ${parent.role} cannot give the role ${grant.role}.`, 403);
    }
    const lifetime = Math.min(grant.sessionMillis ?? Infinity, this.services.config.extensions.viewer.session_ttl);
    return describeToken(secret, {
      name: grant.name,
      role: grant.role,
      tenant: parent.tenant || grant.tenant,
      kind,
      parentId: parent.id,
      expiresAtMillis: Math.min(Date.now() + lifetime, parent.expires_at || Infinity),
    });
  }

  private opensUntil(link: TokenRow): number {
    return Math.min(link.created_at + this.services.config.extensions.viewer.link_ttl, link.expires_at);
  }

  private async countSessions(link: TokenRow): Promise<number> {
    return (await this.services.tokens.list()).filter((token) => token.parent_id === link.id).length;
  }

  private refuseLink(code: string, client: Client): never {
    this.services.authenticator.noteRefusal("link", code, client);
    throw new AccessError(SPENT_LINK, 401);
  }
}

/** A link for whoever started the collector. It signs in as the first admin token, so there is none once that is revoked. */
export async function createStartLink(services: Needs, baseUrl: string): Promise<string | undefined> {
  const { tokens } = services;
  const admin = (await tokens.list()).find(
    (token) => token.kind === "api" && token.name === ADMIN_TOKEN_NAME && tokens.stateOf(token) === "active",
  );
  if (!admin) return undefined;
  return (await new ViewerAccess(services).createLink(baseUrl, admin, { name: admin.name, role: "admin" })).url;
}

function describeForTrail(token: TokenRow): Pick<AuditEvent, "target" | "details"> {
  return {
    target: { type: token.kind, id: token.id, name: token.name },
    details: {
      role: token.role,
      tenant: token.tenant || null,
      parentId: token.parent_id,
      expiresAt: new Date(token.expires_at).toISOString(),
    },
  };
}
