# The panel's collector keeps events for 90 days: otel-audit start --config examples/admin-panel/otel-config.yaml
exporters:
  clickhouse:
    ttl: 90d
