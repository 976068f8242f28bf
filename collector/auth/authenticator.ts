import type { AuditEvent } from "../../sdk/src/event.js";
import { fingerprint } from "../../sdk/src/redaction/index.js";
import type { TokenRow } from "../store/tokens.js";
import type { AdminToken } from "./admin-token.js";
import { ANONYMOUS, hasRole, type Principal, type Role } from "./principal.js";
import type { Refusals } from "./refusals.js";
import type { Tokens } from "./tokens.js";

/** What a call needs of its token. */
export interface Need {
  /** `any` is met by every valid token. */
  role: Role | "any";
  /** The call spans tenants, so a token that is bound to one is refused. */
  allTenants?: boolean;
}

export class AccessError extends Error {
  override name = "AccessError";

  constructor(
    message: string,
    /** 401 where the token is not valid, 403 where it may not do this. */
    readonly statusCode: 401 | 403,
  ) {
    super(message);
  }
}

const MESSAGES = {
  missing: "No token was sent. Send the header `Authorization: Bearer TOKEN`.",
  unknown: "The token is not known to this collector.",
  revoked: "The token was revoked.",
  expired: "The token has expired.",
  role: "The token's role does not allow this.",
  tenant: "This spans all tenants, and the token is bound to one.",
};

/** Decides who is calling and whether they may, for every protocol. */
export class Authenticator {
  constructor(
    readonly enabled: boolean,
    private readonly tokens: Tokens,
    private readonly adminToken: AdminToken,
    private readonly refusals: Refusals,
  ) {}

  /** Throws `AccessError`, and records the refusal. */
  async authenticate(secret: string | undefined, need: Need, client: AuditEvent["client"]): Promise<Principal> {
    if (!this.enabled) return ANONYMOUS;
    const token = secret ? await this.find(secret) : undefined;
    const fault = token && this.findFault(token, need);
    if (token && !fault) return toPrincipal(token);

    const reason = fault ?? (secret ? "unknown" : "missing");
    this.refusals.note({ reason, client, tokenId: token?.id, fingerprint: secret && fingerprint(secret) });
    const hint = reason === "role" ? ` It is ${token?.role}, and this needs ${need.role}.` : "";
    throw new AccessError(MESSAGES[reason] + hint, reason === "role" || reason === "tenant" ? 403 : 401);
  }

  /** Records a refusal that was decided elsewhere. */
  noteRefusal(reason: string, secret: string, client: AuditEvent["client"]): void {
    this.refusals.note({ reason, client, fingerprint: fingerprint(secret) });
  }

  private async find(secret: string): Promise<TokenRow | undefined> {
    const token = await this.tokens.find(secret);
    if (token) return token;
    return (await this.adminToken.adoptIfSaved(secret)) ? this.tokens.find(secret) : undefined;
  }

  private findFault(token: TokenRow, need: Need): keyof typeof MESSAGES | undefined {
    if (token.kind === "link") return "unknown";
    const state = this.tokens.stateOf(token);
    if (state !== "active") return state;
    if (need.role !== "any" && !hasRole(token.role, need.role)) return "role";
    return need.allTenants && token.tenant !== "" ? "tenant" : undefined;
  }
}

/** The token in an `Authorization` header or in gRPC metadata. */
export function bearerToken(header: string | undefined): string | undefined {
  return /^Bearer +(\S.*)$/i.exec(header ?? "")?.[1];
}

function toPrincipal(token: TokenRow): Principal {
  return { tokenId: token.id, name: token.name, role: token.role, tenant: token.tenant || undefined };
}
