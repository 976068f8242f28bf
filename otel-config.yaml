# This file configures the otel-audit collector (`npm start`, `otel-audit start`). It is laid out like an
# OpenTelemetry Collector's, but it is not one: the file for the stock Collector is deploy/otelcol.yaml.
#
# The pipeline's order is fixed, and a part is on when it is present. Values may use ${env:NAME:-default} and
# ${file:PATH}. docs/configuration.md lists every key.

receivers:
  otlp:
    protocols:
      # OTLP, the REST API, /sql and the viewer share this port.
      http:
        endpoint: ${env:AUDIT_HOST:-127.0.0.1}:4318
      grpc:
        endpoint: ${env:AUDIT_HOST:-127.0.0.1}:4317

exporters:
  clickhouse:
    # With an endpoint, a ClickHouse server takes the place of the embedded one: see docs/clickhouse.md.
    endpoint: ${env:AUDIT_CLICKHOUSE_URL:-}
    username: ${env:AUDIT_CLICKHOUSE_USER:-default}
    password: "${env:AUDIT_CLICKHOUSE_PASSWORD:-}"
    database: audit
    # How long events are kept, counted from their receipt.
    ttl: ${env:AUDIT_TTL:-365d}

extensions:
  # The embedded store, the signing key and the first admin token.
  file_storage:
    directory: ${env:AUDIT_DATA_DIR:-data}
