import type { JSX } from "preact";

const CIRCLE = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5Z";
const SHIELD = "M8 1.75 2.75 3.5v4c0 3.2 2.1 5.6 5.25 6.75 3.15-1.15 5.25-3.55 5.25-6.75v-4Z";

/** Strokes on a grid of 16. */
const PATHS = {
  search: "M7 2.25a4.75 4.75 0 1 0 0 9.5 4.75 4.75 0 0 0 0-9.5ZM10.5 10.5 14 14",
  clock: `${CIRCLE}M8 4.75V8l2.25 1.5`,
  download: "M8 2v8M4.75 7 8 10.25 11.25 7M2.75 13.5h10.5",
  close: "M4 4l8 8M12 4l-8 8",
  check: "M3.25 8.5 6.5 11.75l6.25-7.5",
  down: "M4.5 6.25 8 9.75l3.5-3.5",
  up: "M4.5 9.75 8 6.25l3.5 3.5",
  left: "M9.75 4.5 6.25 8l3.5 3.5",
  right: "M6.25 4.5 9.75 8l-3.5 3.5",
  copy: "M5.75 5.75h7.5v7.5h-7.5ZM10.25 3.5v-.75h-7.5v7.5h.75",
  minus: "M4 8h8",
  plus: "M3.5 8h9M8 3.5v9",
  success: `${CIRCLE}M5.5 8.25 7.25 10l3.25-3.75`,
  failure: `${CIRCLE}M6 6l4 4M10 6l-4 4`,
  unknown: `${CIRCLE}M5.75 8h4.5`,
  help: `${CIRCLE}M6.25 6.5a1.75 1.75 0 1 1 2.6 1.5C8.3 8.3 8 8.6 8 9M8 11.25v.01`,
  warning: "M8 2.25 1.75 13.25h12.5ZM8 6.5v3M8 11.4v.01",
  sealed: `${SHIELD}M5.75 7.9 7.4 9.5l2.9-3.25`,
  broken: `${SHIELD}M8 5v3.25M8 10.5v.01`,
  shield: SHIELD,
  person: "M8 2.5A2.75 2.75 0 1 0 8 8a2.75 2.75 0 0 0 0-5.5ZM2.75 13.75C3.5 11.5 5.5 10.5 8 10.5s4.5 1 5.25 3.25",
  refresh: "M13.25 8a5.25 5.25 0 1 1-1.7-3.87M12.25 1.75v2.75H9.5",
};

export type IconName = keyof typeof PATHS;

/** Decoration: what it means is always said in text beside it. */
export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
