# For the stock OpenTelemetry Collector (contrib, 0.165), not for otel-audit, which reads otel-config.yaml.
# It picks the audit events out of your logs and forwards them to otel-audit through a queue on disk.
#
#   AUDIT_URL=https://audit.example.com:4318 AUDIT_TOKEN=… otelcol-contrib --config deploy/otelcol.yaml
#
# To add it to a Collector that you already run, copy the parts named */audit and list your own receivers in the
# pipeline. Keep samplers and the batch processor out of it: they drop records, or answer before those are on disk.

receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:OTELCOL_GRPC_ENDPOINT:-127.0.0.1:4317}
      http:
        endpoint: ${env:OTELCOL_HTTP_ENDPOINT:-127.0.0.1:4318}

processors:
  # Drops each log that has no attribute named audit.*, from this pipeline only.
  filter/audit:
    error_mode: ignore
    log_conditions:
      - 'not IsMatch(String(Keys(log.attributes)), "[\\[,]\"audit\\.")'

  # The id is given before the queue, so that otel-audit can tell a retry from a new event.
  transform/audit:
    error_mode: ignore
    log_statements:
      - >-
        set(log.attributes["audit.record.id"], UUID())
        where (log.attributes["audit.record.id"] == nil or log.attributes["audit.record.id"] == "")
        and (log.attributes["log.record.uid"] == nil or log.attributes["log.record.uid"] == "")

exporters:
  otlp_http/audit:
    endpoint: ${env:AUDIT_URL}
    headers:
      # The Collector drops a batch that is answered with 401 or 403. Use an ingest token that does not expire, and
      # put a new one here before you revoke the old.
      Authorization: Bearer ${env:AUDIT_TOKEN}
    retry_on_failure:
      initial_interval: 1s
      max_interval: 30s
      max_elapsed_time: 0 # Never give up.
    sending_queue:
      storage: file_storage/audit
      queue_size: 10000000 # Requests. In practice the disk is the limit.
      block_on_overflow: true # A full queue holds senders up and drops nothing.

extensions:
  file_storage/audit:
    # Events rest here as they were sent: otel-audit redacts them on arrival.
    directory: ${env:OTELCOL_QUEUE_DIRECTORY:-/var/lib/otelcol/audit}
    create_directory: true
    directory_permissions: "0700"
    fsync: true
    compaction:
      directory: ${env:OTELCOL_QUEUE_DIRECTORY:-/var/lib/otelcol/audit}
      on_rebound: true # Gives the disk back after an outage.

service:
  extensions: [file_storage/audit]
  pipelines:
    logs/audit:
      receivers: [otlp]
      processors: [filter/audit, transform/audit]
      exporters: [otlp_http/audit]
