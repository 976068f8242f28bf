import type { JSX } from "preact";
import type { Principal } from "../../auth/principal.js";
import logo from "../icon.svg";
import { Choice } from "../parts/choice.js";
import { Icon } from "../parts/icon.js";
import { Link } from "../parts/link.js";
import { Popover } from "../parts/popover.js";
import { Text } from "../parts/text.js";
import { prefer, useTheme, useZone } from "../state/preferences.js";
import { signOut } from "../state/session.js";
import { isFramed } from "../state/storage.js";
import { hrefOf } from "../state/view.js";
import type { Page } from "./pages.js";

interface Account {
  me: Principal;
  needsToken: boolean;
}

export function Header({ pages, current, ...account }: Account & { pages: Page[]; current?: Page }): JSX.Element {
  const { tenant } = account.me;
  return (
    <header class="header">
      <Link class="brand" href={hrefOf({})}>
        {!isFramed && <img src={logo} alt="" width="22" height="22" />}
        Audit log
      </Link>
      {tenant !== undefined && (
        <span class="badge tenant" title="Only this tenant's events are shown">
          <Text>{tenant}</Text>
        </span>
      )}
      {pages.length > 1 && (
        <nav class="tabs" aria-label="Pages">
          {pages.map((page) => (
            <Link href={hrefOf({ page: page.name })} aria-current={page === current ? "page" : undefined}>
              {page.title}
            </Link>
          ))}
        </nav>
      )}
      <div class="header-end">
        <Choice
          label="Time zone"
          options={{ local: "Local", utc: "UTC" }}
          value={useZone()}
          onChange={(zone) => prefer("zone", zone)}
        />
        {!isFramed && <AccountMenu {...account} />}
      </div>
    </header>
  );
}

function AccountMenu({ me, needsToken }: Account): JSX.Element {
  const theme = useTheme();
  return (
    <Popover label="Account and theme" button={<Icon name="person" />} buttonClass="button quiet square">
      {() => (
        <div class="menu account">
          <div class="menu-section">
            <strong>{needsToken ? <Text>{me.name}</Text> : "Authentication is off"}</strong>
            <p class="muted">
              {me.role === "admin" ? "Admin" : "Reader"} of <Text>{me.tenant ?? "all tenants"}</Text>
            </p>
          </div>
          <div class="menu-section">
            <Choice
              label="Theme"
              options={{ system: "System", light: "Light", dark: "Dark" }}
              value={theme}
              onChange={(chosen) => prefer("theme", chosen)}
            />
          </div>
          {needsToken && (
            <button type="button" class="menu-item" onClick={signOut}>
              Sign out
            </button>
          )}
        </div>
      )}
    </Popover>
  );
}
