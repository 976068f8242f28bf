import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Principal } from "../../auth/principal.js";
import type { TokenInfo } from "../../http/routes/tokens.js";
import { call } from "../api/client.js";
import { useAction } from "../api/use-action.js";
import { useResource } from "../api/use-resource.js";
import { CodeBlock } from "../parts/code-block.js";
import { Icon } from "../parts/icon.js";
import { Link } from "../parts/link.js";
import { Popover } from "../parts/popover.js";
import { Blank, ErrorNote, Loaded } from "../parts/states.js";
import { Text } from "../parts/text.js";
import { Time } from "../parts/time.js";
import { hrefOf } from "../state/view.js";
import { term } from "../text/filter-terms.js";
import { AdminPage, Table } from "./layout.js";
import { type NewToken, TokenForm } from "./token-form.js";

const COLUMNS = ["Name", "Role", "Tenant", "Created", "Expires", "State", ""];

export function TokensPage({ me }: { me: Principal }): JSX.Element {
  const list = useResource<{ tokens: TokenInfo[] }>("tokens");
  const [isAdding, setAdding] = useState(false);
  const [created, setCreated] = useState<NewToken>();
  const showCreated = (token: NewToken): void => {
    setCreated(token);
    setAdding(false);
    list.reload();
  };
  const add = (
    <button type="button" class="button primary" onClick={() => setAdding(true)}>
      <Icon name="plus" />
      New token
    </button>
  );

  return (
    <AdminPage title="Tokens" about="Who may write to the trail, read it, or manage it." action={add}>
      {isAdding && <TokenForm tenant={me.tenant} onCreated={showCreated} onCancel={() => setAdding(false)} />}
      {created && (
        <div class="card padded stack" role="status">
          <p>
            <strong>
              Copy the token for <Text>{created.name}</Text> now.
            </strong>{" "}
            It is not shown again.
          </p>
          <CodeBlock text={created.token} />
        </div>
      )}
      <div class="card">
        <Loaded resource={list} what="the tokens">
          {({ tokens }) => <TokenTable tokens={tokens} onRevoked={list.reload} />}
        </Loaded>
      </div>
    </AdminPage>
  );
}

function TokenTable({ tokens, onRevoked }: { tokens: TokenInfo[]; onRevoked(): void }): JSX.Element {
  if (tokens.length === 0) return <Blank icon="person" title="No tokens yet" />;
  const isEnded = ({ state }: TokenInfo): number => Number(state !== "active");
  const rows = tokens
    .toSorted((left, right) => isEnded(left) - isEnded(right) || right.createdAt.localeCompare(left.createdAt))
    .map((token) => ({
      key: token.id,
      isMuted: token.state !== "active",
      cells: [
        <TokenName {...token} />,
        token.role,
        token.tenant === undefined ? <span class="muted">all</span> : <Text>{token.tenant}</Text>,
        <Time value={token.createdAt} as="date" />,
        token.expiresAt ? <Time value={token.expiresAt} as="date" /> : <span class="muted">never</span>,
        <span class={`badge ${token.state === "active" ? "success" : ""}`}>{token.state}</span>,
        token.state === "active" && <Revoke token={token} onRevoked={onRevoked} />,
      ],
    }));
  return <Table label="Tokens" columns={COLUMNS} numeric={[""]} rows={rows} />;
}

function TokenName({ id, name }: TokenInfo): JSX.Element {
  const filter = ["tokenId", "actor", "target"].map((field) => term(field, id)).join(" OR ");
  return (
    <>
      <strong>
        <Text>{name}</Text>
      </strong>
      <Link class="below mono" href={hrefOf({ filter })} title="The events sent by this token, or about it">
        {id}
      </Link>
    </>
  );
}

function Revoke({ token, onRevoked }: { token: TokenInfo; onRevoked(): void }): JSX.Element {
  const revoke = useAction(async () => {
    await call(`tokens/${token.id}`, { method: "DELETE" });
    onRevoked();
  });
  return (
    <Popover button="Revoke" buttonClass="button small">
      {() => (
        <div class="menu menu-section stack confirm">
          <p>
            Revoke <Text>{token.name}</Text>? It stops working at once, as do the viewer sessions opened with it. This
            cannot be undone.
          </p>
          <ErrorNote error={revoke.error} />
          <button
            type="button"
            class="button primary danger"
            aria-disabled={revoke.isRunning}
            onClick={() => revoke.run()}
          >
            Revoke this token
          </button>
        </div>
      )}
    </Popover>
  );
}
