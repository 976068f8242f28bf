## This file configures the otel-audit collector (`npm start`, `otel-audit start`). It is laid out like an
## OpenTelemetry Collector's, but it is not one: the file for the stock Collector is deploy/otelcol.yaml.
##
## On by default: OTLP and REST on loopback, tokens, redaction, seals, an embedded ClickHouse, the viewer and /sql.
## The pipeline's order is fixed, and a part is on when it is present. Lines with one # are examples to switch on.
## Values may use ${env:NAME:-default} and ${file:PATH}. docs/configuration.md leads to every key.

receivers:
  otlp:
    protocols:
      ## OTLP, the REST API, /sql and the viewer share this port.
      http:
        endpoint: ${env:AUDIT_HOST:-127.0.0.1}:4318
        ## TLS. With client_ca_file, clients need a certificate too (docs/otlp.md).
        # tls: &tls
        #   cert_file: /etc/otel-audit/server.pem
        #   key_file: /etc/otel-audit/server-key.pem
      grpc:
        endpoint: ${env:AUDIT_HOST:-127.0.0.1}:4317
        # tls: *tls

processors:
  ## Passwords, tokens and the like are always redacted. These add to that (docs/redaction.md).
  # redaction:
  #   keys: [iban, date_of_birth]
  #   patterns: ['EMP-\d{6}']
  #   anonymize_ip: true

exporters:
  clickhouse:
    ## With an endpoint, a ClickHouse server takes the place of the embedded one (docs/server.md).
    endpoint: ${env:AUDIT_CLICKHOUSE_URL:-}
    username: "${env:AUDIT_CLICKHOUSE_USER:-default}"
    password: "${env:AUDIT_CLICKHOUSE_PASSWORD:-}"
    database: audit
    ## How long events are kept, counted from their receipt. The first rule that matches wins (docs/retention.md).
    ttl: ${env:AUDIT_TTL:-365d}
    # ttl_rules:
    #   - { tenant: acme, ttl: 7y }
    #   - { action: "document.view*", ttl: 30d }

  ## Outputs send stored events onward (docs/outputs.md).
  # file:
  #   directory: /var/lib/otel-audit-archive
  #   ttl: 7y
  # webhook/keys:
  #   endpoint: https://hooks.example.com/audit
  #   secret: ${env:WEBHOOK_SECRET}
  #   filter: action:key.*
  # otlphttp/siem:
  #   endpoint: https://otelcol.example.com:4318

  ## An alert on 5 failed logins from one address in a minute (docs/alerts.md).
  # alert/brute-force:
  #   filter: action:user.login AND outcome:failure
  #   group_by: client.ip
  #   threshold: 5
  #   window: 1m
  #   webhook:
  #     endpoint: ${env:SLACK_WEBHOOK_URL}
  #     format: slack

extensions:
  ## The embedded store, the signing key and the first admin token.
  file_storage:
    directory: "${env:AUDIT_DATA_DIR:-data}"

  ## The viewer behind a proxy, and in a frame of your own product (docs/viewer.md).
  # viewer:
  #   public_url: https://audit.example.com
  #   frame_ancestors: [https://app.example.com]

  ## The limits of one query to /sql (docs/sql.md).
  # sql:
  #   max_execution_time: 30s
  #   max_memory_usage: 1GiB
  #   max_result_rows: 1000000
