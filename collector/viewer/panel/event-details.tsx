import type { ComponentChildren, JSX } from "preact";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { Sentence } from "../events/sentence.js";
import { Choice } from "../parts/choice.js";
import { JsonBlock } from "../parts/code-block.js";
import { Icon } from "../parts/icon.js";
import { Text } from "../parts/text.js";
import { FullTime } from "../parts/time.js";
import { hrefWith, navigate, useView } from "../state/view.js";
import { Diff } from "./diff.js";
import { Fields, fieldGroups } from "./fields.js";
import { Related } from "./related.js";
import { Seal } from "./seal.js";

const OUTCOMES = { success: "Succeeded", failure: "Failed", unknown: "Outcome unknown" };

export function EventDetails({ event }: { event: StoredEvent }): JSX.Element {
  const tab = useView().tab === "json" ? "json" : "fields";
  const showTab = (chosen: string): void =>
    navigate(hrefWith({ tab: chosen === "json" ? chosen : undefined }), { replace: true });
  return (
    <div class="panel-body">
      <div class="panel-title">
        <h2>
          <Sentence event={event} />
        </h2>
        <p class="wrapping">
          <span class={`badge ${event.outcome}`}>
            <Icon name={event.outcome} />
            {OUTCOMES[event.outcome]}
          </span>
          <FullTime value={event.time} />
        </p>
      </div>
      {event.error && (
        <p class="note bad">
          <Text>{[event.error.type, event.error.message].filter(Boolean).join(": ")}</Text>
        </p>
      )}
      {event.erased && <p class="note">A person's identifying values were erased from this event.</p>}
      <Seal event={event} />
      <Related event={event} />
      <Choice label="Show as" options={{ fields: "Fields", json: "JSON" }} value={tab} onChange={showTab} />
      {tab === "json" ? <JsonBlock value={event} /> : <Sections event={event} />}
    </div>
  );
}

function Sections({ event }: { event: StoredEvent }): JSX.Element {
  return (
    <>
      {event.changes && (
        <Section title="Changes">
          <Diff changes={event.changes} />
        </Section>
      )}
      {fieldGroups(event).map(({ title, fields }) => (
        <Section key={title} title={title}>
          <Fields fields={fields} />
        </Section>
      ))}
    </>
  );
}

function Section({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="panel-section">
      <h3>{title}</h3>
      {children}
    </section>
  );
}
