import type { JSX } from "preact";
import type { OutputStatus } from "../../outputs/status.js";
import { usePolling } from "../api/use-refresh.js";
import { useResource } from "../api/use-resource.js";
import { Blank, Loaded } from "../parts/states.js";
import { Text } from "../parts/text.js";
import { countOf, formatCount } from "../text/numbers.js";
import { formatDistance } from "../text/time.js";
import { AdminPage, Table } from "./layout.js";

const POLL_MILLIS = 5000;
const COLUMNS = ["Output", "State", "Behind", "Last delivery", "Delivered", "Not delivered"];

const STATES: Record<OutputStatus["state"], { text: string; tone: string }> = {
  idle: { text: "up to date", tone: "success" },
  delivering: { text: "delivering", tone: "success" },
  failing: { text: "failing", tone: "failure" },
  waiting: { text: "waiting for a collector", tone: "warning" },
};

export function OutputsPage(): JSX.Element {
  const status = useResource<{ outputs: OutputStatus[] }>("outputs");
  usePolling(status, status.error ? undefined : POLL_MILLIS);
  return (
    <AdminPage title="Outputs" about="Where stored events are sent on to, and how far each output has got.">
      <div class="card">
        <Loaded resource={status} what="the outputs">
          {({ outputs }) =>
            outputs.length === 0 ? (
              <Blank icon="download" title="No outputs are configured">
                <p>Daily files, webhooks, OTLP forwarding and alerts are set up in otel-config.yaml.</p>
              </Blank>
            ) : (
              <Table label="Outputs" columns={COLUMNS} numeric={COLUMNS.slice(-2)} rows={outputs.map(toRow)} />
            )
          }
        </Loaded>
      </div>
    </AdminPage>
  );
}

function toRow(output: OutputStatus) {
  const { name, lagCommits, lagSeconds, lastDeliveredAt, dropped, expired } = output;
  const lost = Object.entries({ dropped, expired }).filter(([, count]) => count > 0);
  const none = <span class="muted">none</span>;
  return {
    key: name,
    cells: [
      <Name {...output} />,
      <State {...output} />,
      lagCommits === 0 ? none : `${countOf(lagCommits, "commit")}, ${formatCount(Math.round(lagSeconds))} s`,
      lastDeliveredAt ? <time title={lastDeliveredAt}>{formatDistance(lastDeliveredAt)}</time> : none,
      formatCount(output.delivered),
      lost.map(([how, count]) => `${formatCount(count)} ${how}`).join(", ") || none,
    ],
  };
}

function Name({ name, filter }: OutputStatus): JSX.Element {
  return (
    <>
      <strong>{name}</strong>
      <span class="below mono">{filter && <Text>{filter}</Text>}</span>
    </>
  );
}

function State({ state, failure }: OutputStatus): JSX.Element {
  return (
    <>
      <span class={`badge ${STATES[state].tone}`}>{STATES[state].text}</span>
      {failure && (
        <span class="below failure-note">
          <Text>{failure.message}</Text> · {countOf(failure.attempts, "attempt")}, the first{" "}
          {formatDistance(failure.since)}
        </span>
      )}
    </>
  );
}
