import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Icon } from "./icon.js";

const CONFIRM_MILLIS = 1500;

/** Left out where there is no clipboard to write to, as on a page served without TLS. */
export function CopyButton({ text, label = "Copy" }: { text: string; label?: string }): JSX.Element | null {
  const [result, setResult] = useState<"Copied" | "Not allowed">();
  useEffect(() => {
    const timer = setTimeout(() => setResult(undefined), CONFIRM_MILLIS);
    return () => clearTimeout(timer);
  }, [result]);
  if (!navigator.clipboard) return null;

  const copy = (): void => {
    navigator.clipboard.writeText(text).then(
      () => setResult("Copied"),
      () => setResult("Not allowed"),
    );
  };
  return (
    <button type="button" class="button small" onClick={copy}>
      <Icon name={result === "Copied" ? "check" : "copy"} />
      <span aria-live="polite">{result ?? label}</span>
    </button>
  );
}
