import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

interface Props {
  button: ComponentChildren;
  /** For a button that shows no text. */
  label?: string;
  buttonClass?: string;
  class?: string;
  children(close: () => void): ComponentChildren;
}

/** A button that shows more below itself, until Escape, a click elsewhere or the focus leaves. */
export function Popover({ button, label, buttonClass = "button", class: name = "", children }: Props): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const root = useRef<HTMLDivElement>(null);
  const opener = useRef<HTMLButtonElement>(null);
  const close = (): void => {
    setOpen(false);
    opener.current?.focus();
  };

  useLayoutEffect(() => {
    if (!isOpen) return;
    const closed = new AbortController();
    const options = { signal: closed.signal, capture: true };
    const closeIfOutside = ({ target }: Event): void => {
      if (!root.current?.contains(target as Node)) setOpen(false);
    };
    const closeOnEscape = (key: KeyboardEvent): void => {
      if (key.key !== "Escape") return;
      key.stopPropagation();
      close();
    };
    document.addEventListener("pointerdown", closeIfOutside, options);
    document.addEventListener("focusin", closeIfOutside, options);
    document.addEventListener("keydown", closeOnEscape, options);
    return () => closed.abort();
  }, [isOpen]);

  return (
    <div class={`popover ${name}`} ref={root}>
      <button
        type="button"
        class={buttonClass}
        aria-label={label}
        title={label}
        aria-expanded={isOpen}
        ref={opener}
        onClick={() => setOpen(!isOpen)}
      >
        {button}
      </button>
      {isOpen && <div class="popover-body">{children(close)}</div>}
    </div>
  );
}
