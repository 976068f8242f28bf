import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { ANONYMOUS, type Principal } from "../../auth/principal.js";
import type { EventPage } from "../../query/events.js";
import { usePolling } from "../api/use-refresh.js";
import { useResource } from "../api/use-resource.js";
import { Choice } from "../parts/choice.js";
import { CodeBlock } from "../parts/code-block.js";
import { Link } from "../parts/link.js";
import { hrefOf } from "../state/view.js";

const POLL_MILLIS = 2000;
const WAYS = { curl: "curl", sdk: "Node.js", otel: "OpenTelemetry" };

/** Shown until the trail holds an event other than the collector's own. A tenant's reader has none to send. */
export function FirstEvent({ me, onArrival }: { me: Principal; onArrival(): void }): JSX.Element | null {
  const [way, setWay] = useState<keyof typeof WAYS>("curl");
  const sent = useResource<EventPage>("events", { filter: "NOT tokenId:collector", limit: 1 });
  const count = sent.data?.events.length;
  usePolling(sent, count === 1 ? undefined : POLL_MILLIS);
  const wasEmpty = useRef(false);
  useEffect(() => {
    if (count === 1 && wasEmpty.current) onArrival();
    wasEmpty.current = count === 0;
  }, [count]);
  if (count !== 0 || (me.tenant !== undefined && me.role !== "admin")) return null;

  const needsToken = me.tokenId !== ANONYMOUS.tokenId;
  return (
    <section class="card first-event" aria-labelledby="first-event">
      <div class="stack">
        <h2 id="first-event">Send your first event</h2>
        <p class="muted">So far the trail holds only what the collector records about itself.</p>
        {needsToken && (
          <p>
            Set <code>AUDIT_TOKEN</code> to{" "}
            {me.role === "admin" ? (
              <Link href={hrefOf({ page: "tokens" })}>a new ingest token</Link>
            ) : (
              "an ingest token"
            )}
            , then run this.
          </p>
        )}
        <p class="waiting muted">
          <span class="dot on" />
          Waiting for an event
        </p>
      </div>
      <div class="stack">
        <Choice label="Way to send" options={WAYS} value={way} onChange={(chosen) => setWay(chosen)} />
        <CodeBlock text={examples(needsToken)[way].filter(Boolean).join("\n")} />
      </div>
    </section>
  );
}

function examples(needsToken: boolean): Record<keyof typeof WAYS, (string | false)[]> {
  const url = new URL(".", location.href).href.replace(/\/$/, "");
  return {
    curl: [
      `curl ${url}/api/v1/events \\`,
      needsToken && `  -H "Authorization: Bearer $AUDIT_TOKEN" \\`,
      `  -H 'Content-Type: application/json' \\`,
      `  -d '{"action":"user.login","actor":{"id":"u_1","name":"Ada"}}'`,
    ],
    sdk: [
      `import { createAuditLogger } from "otel-audit/sdk";\n`,
      `const audit = createAuditLogger({ service: "my-app", url: "${url}" });`,
      `audit.record({ action: "user.login", actor: { id: "u_1", name: "Ada" } });`,
      "await audit.shutdown();",
    ],
    otel: [
      "# Any log record with the attribute audit.action is an audit event.",
      `export OTEL_EXPORTER_OTLP_LOGS_ENDPOINT=${url}/v1/logs`,
      "export OTEL_EXPORTER_OTLP_LOGS_PROTOCOL=http/protobuf",
      needsToken && `export OTEL_EXPORTER_OTLP_LOGS_HEADERS="Authorization=Bearer%20$AUDIT_TOKEN"`,
    ],
  };
}
