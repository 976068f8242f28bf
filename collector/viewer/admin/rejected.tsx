import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { RejectedPage as Answer } from "../../query/rejected.js";
import { useResource } from "../api/use-resource.js";
import { CodeBlock, JsonBlock } from "../parts/code-block.js";
import { Icon } from "../parts/icon.js";
import { Pager } from "../parts/pager.js";
import { Blank, Loaded } from "../parts/states.js";
import { Text } from "../parts/text.js";
import { Time } from "../parts/time.js";
import { useView } from "../state/view.js";
import { formatCount } from "../text/numbers.js";
import { AdminPage } from "./layout.js";

const PAGE_SIZE = 50;

export function RejectedPage(): JSX.Element {
  const offset = Number(useView().cursor) || 0;
  const page = useResource<Answer>("rejected", { limit: PAGE_SIZE, offset });
  return (
    <AdminPage
      title="Rejected records"
      about="Records that were meant as audit events and could not be stored as such. Secrets in them are redacted."
    >
      <div class="card" data-paged>
        <Loaded resource={page} what="the rejected records">
          {({ rejected, hasMore, total }) =>
            total === 0 ? (
              <Blank icon="success" title="Nothing was rejected" />
            ) : (
              <>
                {rejected.map((entry, index) => (
                  <Entry key={offset + index} {...entry} />
                ))}
                <Pager
                  newer={offset > 0 ? String(Math.max(offset - PAGE_SIZE, 0) || "") : undefined}
                  older={hasMore ? String(offset + PAGE_SIZE) : undefined}
                >
                  {formatCount(offset + 1)}–{formatCount(offset + rejected.length)} of {formatCount(total)}
                </Pager>
              </>
            )
          }
        </Loaded>
      </div>
    </AdminPage>
  );
}

function Entry({ receivedAt, code, reason, tenant, tokenId, record }: Answer["rejected"][number]): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class="rejected" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Icon name="right" />
        <span>
          <Text>{reason}</Text>
          <span class="below muted">
            <Time value={receivedAt} as="dateAndSecond" /> · token {tokenId}
            {tenant && <Text>{` · tenant ${tenant}`}</Text>}
          </span>
        </span>
        <span class="badge">{code}</span>
      </summary>
      {isOpen && <SentRecord text={record} />}
    </details>
  );
}

/** A long record is stored cut, and is then no longer JSON. */
function SentRecord({ text }: { text: string }): JSX.Element {
  try {
    return <JsonBlock value={JSON.parse(text)} />;
  } catch {
    return <CodeBlock text={text} />;
  }
}
