import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { useAction } from "../api/use-action.js";
import logo from "../icon.svg";
import { Blank, ErrorNote } from "../parts/states.js";
import { signIn } from "../state/session.js";
import { isFramed } from "../state/storage.js";

export function SignIn({ reason }: { reason?: string }): JSX.Element {
  return isFramed ? <EndedInFrame /> : <TokenForm reason={reason} />;
}

/** A customer has no token to give. The page around the frame is told, so that it can fetch a new link. */
function EndedInFrame(): JSX.Element {
  useEffect(() => parent.postMessage({ type: "otel-audit:signed-out" }, "*"), []);
  return (
    <Blank icon="clock" title="This view of the audit log has expired">
      <p>Reload the page to open it again.</p>
    </Blank>
  );
}

function TokenForm({ reason }: { reason?: string }): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  const action = useAction(signIn);
  useEffect(() => field.current?.focus(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    action.run(field.current?.value.trim() ?? "");
  };

  return (
    <form class="card sign-in" onSubmit={submit}>
      <img src={logo} alt="" width="36" height="36" />
      <h1>Sign in to the audit log</h1>
      {reason && !action.error && (
        <p class="note" role="status">
          {reason}
        </p>
      )}
      <label class="field">
        A read or admin token
        <input ref={field} type="password" required autocomplete="off" placeholder="oat_…" />
      </label>
      <ErrorNote error={action.error} />
      <button type="submit" class="button primary" aria-disabled={action.isRunning}>
        {action.isRunning ? "Signing in…" : "Sign in"}
      </button>
      <p class="muted">
        Or run <code>otel-audit viewer</code>, which prints a link that signs you in. The first admin token is the file{" "}
        <code>admin-token</code> in the collector's data directory.
      </p>
    </form>
  );
}
