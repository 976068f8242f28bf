import type { JSX } from "preact";
import type { StoredEvent } from "../../../sdk/src/event.js";
import type { CheckedProof } from "../../integrity/prove.js";
import { downloadText } from "../api/download.js";
import { useResource } from "../api/use-resource.js";
import { Icon, type IconName } from "../parts/icon.js";
import { Text } from "../parts/text.js";

interface Verdict {
  icon: IconName;
  title: string;
  detail?: string;
  action?: { text: string; run(): void };
}

export function Seal({ event }: { event: StoredEvent }): JSX.Element {
  const { icon, title, detail, action } = useVerdict(event);
  return (
    <div class={`seal ${icon}`} role="status">
      <Icon name={icon} />
      <p>
        <strong>{title}</strong> {detail && <Text>{detail}</Text>}
      </p>
      {action && (
        <button type="button" class="button quiet small" onClick={action.run}>
          {action.text}
        </button>
      )}
    </div>
  );
}

function useVerdict(event: StoredEvent): Verdict {
  const { id, tenant, time } = event;
  const { data, error, reload } = useResource<CheckedProof>(`events/${encodeURIComponent(id)}/proof`, { tenant, time });
  const unchecked = { icon: "shield", title: "The seal was not checked." } as const;
  if (error) return { ...unchecked, detail: error.message, action: { text: "Try again", run: reload } };
  if (!data) return { icon: "shield", title: "Checking the seal…" };
  // A verdict on anything but what the panel shows would mislead.
  if (JSON.stringify(data.event) !== JSON.stringify(event)) {
    return { ...unchecked, detail: "What is stored under this id is not what is shown here. Reload the page." };
  }

  const action = { text: "Save proof", run: () => downloadText("proof.json", `${JSON.stringify(data, null, 2)}\n`) };
  if (!data.verified) return { icon: "broken", title: "The seal does not check.", detail: data.problem, action };
  const detail = event.erased ? "Unchanged since the erasure." : "Unchanged since it was stored.";
  return { icon: "sealed", title: "The seal checks.", detail, action };
}
