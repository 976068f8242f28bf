import type { ComponentChildren, JSX } from "preact";
import { hrefWith, navigate } from "../state/view.js";
import { Icon } from "./icon.js";

interface Props {
  /** The cursors of the neighbouring pages, where there are any. The empty one is the first page's. */
  newer?: string | null;
  older?: string | null;
  children?: ComponentChildren;
}

export function Pager({ newer, older, children }: Props): JSX.Element | null {
  if (newer == null && older == null) return null;
  return (
    <nav class="pager" aria-label="Paging">
      <span class="muted">{children}</span>
      <button type="button" class="button small" disabled={newer == null} onClick={() => turnTo(newer)}>
        <Icon name="left" />
        Newer
      </button>
      <button type="button" class="button small" disabled={older == null} onClick={() => turnTo(older)}>
        Older
        <Icon name="right" />
      </button>
    </nav>
  );
}

export function turnTo(cursor: string | null | undefined): void {
  if (cursor == null) return;
  navigate(hrefWith({ cursor, live: undefined }));
  const list = document.querySelector("[data-paged]");
  if (list && list.getBoundingClientRect().top < 0) list.scrollIntoView();
}
