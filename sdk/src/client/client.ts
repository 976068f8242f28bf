import { baseUrl } from "../delivery/endpoint.js";
import type { StoredEvent } from "../event.js";
import { AuditApiError, type Call, type Connection, call } from "./call.js";
import { followEvents, longWork } from "./streams.js";
import type {
  CallOptions,
  Erasure,
  ErasureRequest,
  EventChoice,
  EventPage,
  EventProof,
  ExportQuery,
  ListQuery,
  PageQuery,
  RejectedPage,
  RejectedQuery,
  Stats,
  StatsQuery,
  StreamQuery,
  TokenInfo,
  TokenRequest,
  VerifyReport,
  VerifyRequest,
  ViewerLink,
  ViewerLinkRequest,
} from "./types.js";

export interface AuditClientOptions {
  /** Default: `AUDIT_URL`, else http://localhost:4318. */
  url?: string;
  /** A token with the read or admin role. Default: `AUDIT_TOKEN`. */
  token?: string;
  /** How long to wait for an answer to begin. Default 60,000. */
  timeoutMillis?: number;
  fetch?: typeof fetch;
}

const LIST_PAGE_SIZE = 500;

export function createAuditClient(options: AuditClientOptions = {}): AuditClient {
  const environment = globalThis.process?.env ?? {};
  return new AuditClient({
    base: baseUrl(options.url || environment.AUDIT_URL || "http://localhost:4318"),
    token: options.token ?? environment.AUDIT_TOKEN,
    timeoutMillis: options.timeoutMillis ?? 60_000,
    fetch: options.fetch ?? fetch,
  });
}

/** The collector's REST API. A call that fails rejects with an `AuditApiError`. */
export class AuditClient {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Every event that matches, fetched a page at a time as the loop goes on. */
  async *list(query: ListQuery = {}, options?: CallOptions): AsyncGenerator<StoredEvent, void> {
    for await (const page of this.pages({ limit: LIST_PAGE_SIZE, ...query }, options)) yield* page.events;
  }

  async *pages(query: PageQuery = {}, options?: CallOptions): AsyncGenerator<EventPage, void> {
    let page = await this.page(query, options);
    yield page;
    while (page.hasMore && page.nextCursor) {
      page = await this.page({ ...query, offset: undefined, cursor: page.nextCursor }, options);
      yield page;
    }
  }

  page(query: PageQuery = {}, options?: CallOptions): Promise<EventPage> {
    return this.#json({ path: "events", query, ...options });
  }

  /** Gives undefined where no event has the id. Where several have it, the newest, unless `query` chooses. */
  async get(id: string, query: EventChoice = {}, options?: CallOptions): Promise<StoredEvent | undefined> {
    try {
      return await this.#json({ path: `events/${segment(id)}`, query, ...options });
    } catch (error) {
      if (error instanceof AuditApiError && error.status === 404) return undefined;
      throw error;
    }
  }

  stats(query: StatsQuery = {}, options?: CallOptions): Promise<Stats> {
    return this.#json({ path: "stats", query, ...options });
  }

  /** The bytes of a file of all events that match. The stream fails where the export breaks off. */
  async export(query: ExportQuery, options?: CallOptions): Promise<ReadableStream<Uint8Array>> {
    const response = await call(this.#connection, { path: "export", query, ...options });
    return response.body as ReadableStream<Uint8Array>;
  }

  /** Events as they are stored, until the loop is left. After a break in the connection it goes on without a gap. */
  stream(query: StreamQuery = {}, options?: CallOptions): AsyncGenerator<StoredEvent, void> {
    return followEvents(this.#connection, { path: "stream", query, ...options });
  }

  /** Records that could not become events, newest first. */
  rejected(query: RejectedQuery = {}, options?: CallOptions): Promise<RejectedPage> {
    return this.#json({ path: "rejected", query, ...options });
  }

  /** One event with the proof that it was sealed. */
  proof(id: string, query: EventChoice = {}, options?: CallOptions): Promise<EventProof> {
    return this.#json({ path: `events/${segment(id)}/proof`, query, ...options });
  }

  /** Checks the trail against its seals, however long that takes. Findings do not reject: look at `ok`. */
  verify(request: VerifyRequest = {}, options?: CallOptions): Promise<VerifyReport> {
    return longWork(this.#connection, { path: "verify", body: request, ...options });
  }

  /** Removes a person's identifying values, for good unless `dryRun` is set. */
  erase(request: ErasureRequest, options?: CallOptions): Promise<Erasure> {
    return longWork(this.#connection, { path: "erase", body: request, ...options });
  }

  /** The secret, `token`, is given this once. */
  createToken(request: TokenRequest, options?: CallOptions): Promise<TokenInfo & { token: string }> {
    return this.#json({ method: "POST", path: "tokens", body: request, ...options });
  }

  async listTokens(options?: CallOptions): Promise<TokenInfo[]> {
    return (await this.#json<{ tokens: TokenInfo[] }>({ path: "tokens", ...options })).tokens;
  }

  async revokeToken(id: string, options?: CallOptions): Promise<void> {
    await call(this.#connection, { method: "DELETE", path: `tokens/${segment(id)}`, ...options });
  }

  /** A link that signs its holder in to the viewer, once. */
  createViewerLink(request: ViewerLinkRequest, options?: CallOptions): Promise<ViewerLink> {
    return this.#json({ method: "POST", path: "viewer/links", body: request, ...options });
  }

  async #json<Body>(request: Call): Promise<Body> {
    return (await call(this.#connection, request)).json() as Promise<Body>;
  }
}

function segment(id: string): string {
  // A URL resolves these away, and the call would reach another route.
  if (/^\.{0,2}$/.test(id)) throw new TypeError(`"${id}" cannot be looked up as an id. Search with list instead.`);
  return encodeURIComponent(id);
}
