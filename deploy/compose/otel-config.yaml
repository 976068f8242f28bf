# The collector of compose.yaml. docs/configuration.md lists every key.
receivers:
  otlp:
    protocols:
      http:
        endpoint: 0.0.0.0:4318
      grpc:
        endpoint: 0.0.0.0:4317

exporters:
  clickhouse:
    endpoint: http://clickhouse:8123
    username: audit_writer
    password: "${env:AUDIT_WRITER_PASSWORD}"
    migrator:
      username: audit_migrator
      password: "${env:AUDIT_MIGRATOR_PASSWORD}"
    ttl: 365d

extensions:
  file_storage:
    directory: /var/lib/otel-audit/data
