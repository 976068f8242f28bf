import type { ComponentChildren, JSX } from "preact";
import { CopyButton } from "./copy-button.js";
import { revealed } from "./text.js";

/** Past this, JSON is shown without colour: each coloured token is an element. */
const MAX_COLOURED_LENGTH = 50_000;

const JSON_STRING = /("(?:\\.|[^"\\])*":?)/;

export function CodeBlock({ text, children }: { text: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="code-block">
      <pre>{children ?? revealed(text)}</pre>
      <CopyButton text={text} />
    </div>
  );
}

export function JsonBlock({ value }: { value: unknown }): JSX.Element {
  const text = JSON.stringify(value, null, 2);
  return <CodeBlock text={text}>{text.length > MAX_COLOURED_LENGTH ? undefined : colour(revealed(text))}</CodeBlock>;
}

function colour(json: string): ComponentChildren {
  return json.split(JSON_STRING).map((token, index) => {
    if (index % 2 === 0) return token;
    return <span class={token.endsWith(":") ? "json-key" : "json-string"}>{token}</span>;
  });
}
