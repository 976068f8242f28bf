import type { JSX } from "preact";

interface Props<Value extends string> {
  label: string;
  /** Each value with its text. */
  options: Record<Value, string>;
  value: Value;
  onChange(value: Value): void;
}

/** A few buttons side by side, of which one is pressed. */
export function Choice<Value extends string>({ label, options, value, onChange }: Props<Value>): JSX.Element {
  return (
    <fieldset class="choice" aria-label={label}>
      {(Object.keys(options) as Value[]).map((option) => (
        <button type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {options[option]}
        </button>
      ))}
    </fieldset>
  );
}
