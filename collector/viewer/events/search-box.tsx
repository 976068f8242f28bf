import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ApiError } from "../api/client.js";
import { Icon } from "../parts/icon.js";
import { Popover } from "../parts/popover.js";
import { useShortcuts } from "../parts/use-shortcuts.js";
import { NO_EVENT, search } from "../state/view.js";
import { SearchHelp } from "./search-help.js";

interface Props {
  filter?: string;
  mistake?: ApiError;
  /** The same search was asked for again. */
  onRepeat(): void;
}

export function SearchBox({ filter = "", mistake, onRepeat }: Props): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  const [draft, setDraft] = useState(filter);
  useLayoutEffect(() => setDraft(filter), [filter]);
  useLayoutEffect(() => {
    if (mistake?.position !== undefined) field.current?.setSelectionRange(mistake.position, mistake.position);
  }, [mistake]);
  useShortcuts({ "/": () => field.current?.focus() });

  const submit = (event: Event): void => {
    event.preventDefault();
    if (draft.trim() === filter) onRepeat();
    search({ ...NO_EVENT, filter: draft.trim() });
  };
  const clear = (): void => {
    setDraft("");
    search({ filter: undefined });
    field.current?.focus();
  };
  const append = (example: string): void => {
    setDraft(`${draft} ${example}`.trim());
    field.current?.focus();
  };

  return (
    <search class="search">
      <form onSubmit={submit}>
        <Icon name="search" />
        <input
          ref={field}
          type="search"
          aria-label="Search events"
          aria-invalid={mistake !== undefined}
          placeholder="Search any text, or action:user.* outcome:failure"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          value={draft}
          onInput={(event) => setDraft(event.currentTarget.value)}
          onKeyDown={(event) => {
            if (event.key !== "Escape") return;
            event.preventDefault();
            event.currentTarget.blur();
          }}
        />
      </form>
      {draft !== "" && (
        <button type="button" class="button quiet square small" aria-label="Clear the search" onClick={clear}>
          <Icon name="close" />
        </button>
      )}
      <Popover label="Search syntax and keys" button={<Icon name="help" />} buttonClass="button quiet square small">
        {() => <SearchHelp onPick={append} />}
      </Popover>
    </search>
  );
}
