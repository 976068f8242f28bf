import type { Principal } from "../../auth/principal.js";
import type { Session } from "../../auth/viewer-access.js";
import { messageOf } from "../../errors.js";
import { ApiError, call, credentials } from "../api/client.js";
import { isFramed, recall, remember } from "./storage.js";
import { Store } from "./store.js";

export type SessionState =
  | { status: "starting" }
  | { status: "unreachable"; error: Error; retry(): void }
  | { status: "signed-out"; reason?: string }
  | { status: "signed-in"; me: Principal; needsToken: boolean };

export const session = new Store<SessionState>({ status: "starting" });

const ENDED = "Your session has ended.";

export function startSession(): void {
  credentials.onRefused = () => {
    if (session.value.status === "signed-in") forget(ENDED);
  };
  // A link pasted into a tab that already shows the viewer changes only the fragment.
  addEventListener("hashchange", () => {
    const code = takeCode();
    if (code) void enter(code);
  });
  void enter(takeCode());
}

/** Signs in by a link's code, else by the session that this browser holds, else as nobody where authentication is off. */
async function enter(code?: string): Promise<void> {
  session.set({ status: "starting" });
  // The page around a frame may now be showing another customer, who must never get the last one's session.
  if (code && isFramed) {
    credentials.token = undefined;
    remember("session", undefined);
  }
  let unusedCode = code;
  try {
    const reason = code ? await openLink(code) : undefined;
    unusedCode = undefined;
    await resume(reason);
  } catch (error) {
    session.set({ status: "unreachable", error: error as Error, retry: () => enter(unusedCode) });
  }
}

export async function signIn(token: string): Promise<void> {
  await trade({ token });
  await resume();
}

export async function signOut(): Promise<void> {
  // This browser forgets the session even if the collector cannot be told.
  const reason = await call("viewer/sessions/current", { method: "DELETE" }).then(
    () => undefined,
    (error: unknown) => `Signed out here, but the session could not be revoked. ${messageOf(error)}`,
  );
  forget(reason);
}

/** Takes a link's code out of the address bar and the history. */
function takeCode(): string | undefined {
  const code = new URLSearchParams(location.hash.slice(1)).get("code");
  if (code === null) return undefined;
  history.replaceState(null, "", location.pathname + location.search);
  return code;
}

/** Gives the reason where the link is refused. */
async function openLink(code: string): Promise<string | undefined> {
  try {
    await trade({ code });
    return undefined;
  } catch (error) {
    if (error instanceof ApiError && error.isRefusal) return error.message;
    throw error;
  }
}

async function trade(body: { code: string } | { token: string }): Promise<void> {
  const { token } = await call<Session>("viewer/sessions", { method: "POST", body });
  credentials.token = token;
  remember("session", token);
}

async function resume(reason?: string): Promise<void> {
  const token = credentials.token ?? recall("session");
  credentials.token = token;
  if (!token && (await call<{ required: boolean }>("viewer/sign-in")).required) return forget(reason);
  try {
    const me = await call<Principal>("me");
    session.set({ status: "signed-in", me, needsToken: me.tokenId !== "anonymous" });
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 401)) throw error;
    forget(reason ?? ENDED);
  }
}

function forget(reason?: string): void {
  // Another tab may have signed in since.
  if (recall("session") === credentials.token) remember("session", undefined);
  credentials.token = undefined;
  session.set({ status: "signed-out", reason });
}
