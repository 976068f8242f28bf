import type { Counter, Meter } from "@opentelemetry/api";
import type { OutputStatus } from "./status.js";

export type Counters = Record<"delivered" | "dropped" | "expired" | "failures", Counter>;

export function createCounters(meter: Meter, names: string[]): Counters {
  const counter = (name: keyof Counters, description: string): Counter => {
    const created = meter.createCounter(`otel_audit_output_${name}`, { description });
    for (const output of names) created.add(0, { output });
    return created;
  };
  return {
    delivered: counter("delivered", "Events delivered; for an alert rule, alerts fired"),
    dropped: counter("dropped", "Events that a receiver refused and that were given up"),
    expired: counter("expired", "Events that expired before the output reached them"),
    failures: counter("failures", "Attempts that failed"),
  };
}

/** `statuses` gives each output's name, with its status where this collector runs it. It must not ask ClickHouse. */
export function observeOutputs(meter: Meter, statuses: () => [string, OutputStatus | undefined][]): void {
  const gauge = (name: string, description: string, read: (status: OutputStatus) => number): void => {
    meter.createObservableGauge(`otel_audit_output_${name}`, { description }).addCallback((result) => {
      for (const [output, status] of statuses()) result.observe(status ? read(status) : 0, { output });
    });
  };
  gauge("active", "1 on the collector that runs the output", () => 1);
  gauge("failing", "1 while the output's last attempt has failed", ({ failure }) => (failure ? 1 : 0));
  gauge("lag_seconds", "Age of the oldest commit that the output has not finished", ({ lagSeconds }) => lagSeconds);
  gauge("lag_commits", "Commits that the output has not finished", ({ lagCommits }) => lagCommits);
}
