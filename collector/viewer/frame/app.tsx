import type { JSX } from "preact";
import { useEffect, useLayoutEffect } from "preact/hooks";
import type { Principal } from "../../auth/principal.js";
import { Link } from "../parts/link.js";
import { Blank, Failure } from "../parts/states.js";
import { useTheme } from "../state/preferences.js";
import { session } from "../state/session.js";
import { useStore } from "../state/store.js";
import { hrefOf, useView } from "../state/view.js";
import { Header } from "./header.js";
import { PAGES } from "./pages.js";
import { SignIn } from "./sign-in.js";

export function App(): JSX.Element {
  const state = useStore(session);
  const theme = useTheme();
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
  }, [theme]);

  if (state.status === "signed-in") {
    return <SignedIn key={state.me.tokenId} me={state.me} needsToken={state.needsToken} />;
  }
  return (
    <main class="gate">
      {state.status === "starting" && <div class="spinner" role="status" aria-label="Loading" />}
      {state.status === "unreachable" && <Failure what="the audit log" error={state.error} retry={state.retry} />}
      {state.status === "signed-out" && <SignIn reason={state.reason} />}
    </main>
  );
}

function SignedIn({ me, needsToken }: { me: Principal; needsToken: boolean }): JSX.Element {
  const view = useView();
  const pages = PAGES.filter((page) => page.isFor(me));
  const page = pages.find(({ name }) => name === view.page);
  useEffect(() => {
    document.title = [page?.name ? page.title : view.filter, "Audit log"].filter(Boolean).join(" · ");
  }, [page, view.filter]);

  return (
    <>
      <Header me={me} needsToken={needsToken} pages={pages} current={page} />
      <main>
        {page ? (
          <page.Component me={me} />
        ) : (
          <Blank icon="help" title="There is no such page, or it needs an admin">
            <Link href={hrefOf({})}>Go to the events</Link>
          </Blank>
        )}
      </main>
    </>
  );
}
