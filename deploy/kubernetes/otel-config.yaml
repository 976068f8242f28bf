# The collectors of collector.yaml. docs/configuration.md lists every key.
receivers:
  otlp:
    protocols:
      http:
        endpoint: 0.0.0.0:4318
      grpc:
        endpoint: 0.0.0.0:4317

processors:
  seal:
    # One key for all, so that each collector trusts the others' seals.
    signing_key: ${file:/run/secrets/otel-audit/signing-key.pem}

exporters:
  clickhouse:
    endpoint: [http://clickhouse-1:8123, http://clickhouse-2:8123, http://clickhouse-3:8123]
    # Remove it for a single server.
    cluster_name: audit
    username: audit_writer
    password: ${file:/run/secrets/otel-audit/writer-password}
    migrator:
      username: audit_migrator
      password: ${file:/run/secrets/otel-audit/migrator-password}
    ttl: 365d

extensions:
  file_storage:
    directory: /var/lib/otel-audit/data
