import type { Meter } from "@opentelemetry/api";
import { PrometheusSerializer } from "@opentelemetry/exporter-prometheus";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";

export interface Metrics {
  /** Each stage makes its own instruments from it. No label may hold a tenant or a sender's text: /metrics is open. */
  meter: Meter;
  /** Every instrument, in Prometheus's text format. */
  render(): Promise<string>;
}

export function createMetrics(): Metrics {
  const reader = new OnDemandReader();
  const serializer = new PrometheusSerializer(undefined, false, undefined, true, true);
  return {
    meter: new MeterProvider({ readers: [reader] }).getMeter("otel-audit"),
    render: async () => serializer.serialize((await reader.collect()).resourceMetrics),
  };
}

/** Is read when /metrics is asked for, so it has nothing to flush or stop. */
class OnDemandReader extends MetricReader {
  protected async onForceFlush(): Promise<void> {}
  protected async onShutdown(): Promise<void> {}
}
