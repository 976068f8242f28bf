import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { KeyList } from "../../http/routes/integrity.js";
import type { TaskProgress } from "../../integrity/task.js";
import type { Report } from "../../integrity/verify/report.js";
import { ApiError, send } from "../api/client.js";
import { readLines } from "../api/lines.js";
import { useAction } from "../api/use-action.js";
import { usePolling } from "../api/use-refresh.js";
import { useResource } from "../api/use-resource.js";
import { CodeBlock } from "../parts/code-block.js";
import { Blank, ErrorNote, Loaded } from "../parts/states.js";
import { AdminPage } from "./layout.js";
import { Verification } from "./verification.js";

const POLL_MILLIS = 2000;

export function IntegrityPage(): JSX.Element {
  const status = useResource<{ last: Report | null; running: boolean }>("verify");
  const keys = useResource<KeyList>("keys");
  const [progress, setProgress] = useState<TaskProgress>();
  const action = useAction(() => verify(setProgress).finally(status.reload));
  // Someone else's verification, or one that was started before this page was opened.
  usePolling(status, status.data?.running ? POLL_MILLIS : undefined);
  const isRunning = action.isRunning || status.data?.running === true;

  const button = (
    <button type="button" class="button primary" aria-disabled={isRunning} onClick={() => isRunning || action.run()}>
      {isRunning ? "Verifying…" : "Verify now"}
    </button>
  );
  return (
    <AdminPage
      title="Integrity"
      about="Verifying checks every stored event against its signed seal. It finds what was changed, removed or slipped in."
      action={button}
    >
      <ErrorNote error={action.error} />
      {isRunning && <Progress {...(action.isRunning ? progress : undefined)} />}
      <section class="card" aria-label="Last verification" aria-live="polite">
        <Loaded resource={status} what="the last verification">
          {({ last }) => (last ? <Verification report={last} /> : <Blank icon="shield" title="Not verified yet" />)}
        </Loaded>
      </section>
      <section class="card padded stack">
        <h2>Public key</h2>
        <p class="muted">
          Seals are signed with this key. With it, an auditor can check a proof without the collector.
        </p>
        <Loaded resource={keys} what="the key" rows={1}>
          {({ current }) => <CodeBlock text={current} />}
        </Loaded>
      </section>
    </AdminPage>
  );
}

function Progress({ step = "Verifying", done = 0, total }: Partial<TaskProgress>): JSX.Element {
  return (
    <div class="card padded stack">
      {step}
      {total ? <progress key="known" aria-label={step} value={done} max={total} /> : <progress aria-label={step} />}
    </div>
  );
}

async function verify(onProgress: (progress: TaskProgress | undefined) => void): Promise<void> {
  onProgress(undefined);
  const response = await send("verify", { method: "POST", body: {}, headers: { accept: "application/x-ndjson" } });
  for await (const line of readLines(response)) {
    const { progress, problem, result } = JSON.parse(line);
    if (problem) throw new ApiError(problem.detail, problem.status);
    if (result) return;
    onProgress(progress);
  }
  throw new ApiError("The connection broke before the verification ended.", 0);
}
