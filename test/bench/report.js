/**
 * A check is `{ measure, unit, ours, peer?, atLeast | atMost }`. With a peer the bound is on the ratio of ours to the
 * peer's, and without one on our figure.
 */
export function formatChecks(checks) {
  return table(
    ["Measure", "Ours", "Compared with", "Ratio", "Target", "Holds"],
    checks.map(({ measure, unit, ours, peer, atLeast, atMost }) => {
      const judged = peer === undefined ? ours : ours / peer;
      const bound = `${atLeast === undefined ? "≤" : "≥"} ${round(atLeast ?? atMost)}${peer === undefined ? ` ${unit}` : "×"}`;
      const holds = judged >= (atLeast ?? 0) && judged <= (atMost ?? Number.POSITIVE_INFINITY);
      const compared = peer === undefined ? ["", ""] : [`${round(peer)} ${unit}`, `${round(judged)}×`];
      return [measure, `${round(ours)} ${unit}`, ...compared, bound, holds ? "yes" : "**no**"];
    }),
  );
}

export const TARGET_NAMES = {
  ours: "otel-audit, embedded",
  oursJson: "otel-audit, embedded, OTLP JSON",
  oursOnFront: "otel-audit through the front",
  A: "A: stock Collector through the front",
  B: "B: PostgreSQL table",
  C: "C: the engine alone",
};

export function formatIngest(figures) {
  return table(
    ["Target", "Events/s", "Range", "Wall time", "CPU µs an event", "Peak MiB"],
    Object.entries(TARGET_NAMES).map(([key, name]) => {
      const { eventsPerSecond, rates, seconds, processes } = figures[key];
      const each = (field) =>
        processes.flatMap((item) => (item[field] ? `${item.name} ${round(item[field])}` : [])).join(", ");
      const range = `${round(Math.min(...rates))}–${round(Math.max(...rates))}`;
      return [name, round(eventsPerSecond), range, `${round(seconds)} s`, each("cpuMicrosPerEvent"), each("peakMiB")];
    }),
  );
}

export function round(value) {
  return value.toLocaleString("en-US", { maximumSignificantDigits: value < 10 ? 2 : 3 });
}

function table(header, rows) {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
