import type { JSX } from "preact";

const EXAMPLES = {
  '"annual report"': "Text anywhere in the event",
  "action:user.*": "A field; * stands for any text",
  "outcome:failure": "success, failure or unknown",
  "person:ada@example.com": "As the actor or as the target",
  "-service:otel-audit": "Leave out; NOT does the same",
  "(action:key.* OR action:role.*)": "Either; terms side by side must all hold",
  "details.amount:>100": "A value within details",
  "error.message:*": "The field has a value",
};

const FIELDS =
  "actor actor.name actor.email target target.type tenant service environment ip requestId sessionId traceId";

const KEYS = {
  "/": "search",
  "j k": "next, previous event",
  "n p": "older, newer page",
  l: "live",
  r: "reload",
  Esc: "close",
};

export function SearchHelp({ onPick }: { onPick(example: string): void }): JSX.Element {
  return (
    <div class="menu search-help">
      {Object.entries(EXAMPLES).map(([example, meaning]) => (
        <button type="button" class="menu-item" onClick={() => onPick(example)}>
          <code>{example}</code>
          <span class="muted">{meaning}</span>
        </button>
      ))}
      <div class="menu-section wrapping">
        {FIELDS.split(" ").map((name) => (
          <button type="button" class="chip mono" onClick={() => onPick(`${name}:`)}>
            {name}:
          </button>
        ))}
      </div>
      <div class="menu-section wrapping keys muted">
        {Object.entries(KEYS).map(([keys, meaning]) => (
          <span>
            {keys.split(" ").map((key) => (
              <kbd>{key}</kbd>
            ))}
            {meaning}
          </span>
        ))}
      </div>
    </div>
  );
}
