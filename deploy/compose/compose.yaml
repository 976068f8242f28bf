# The collector, one ClickHouse server and Grafana, on loopback. No password has a default:
#
#   cd deploy/compose && ./make-env.sh && docker compose up --build --wait
name: otel-audit

services:
  collector:
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
      args:
        OMIT: optional
    command: [start, --config, /etc/otel-audit/otel-config.yaml]
    environment:
      AUDIT_ADMIN_TOKEN: ${AUDIT_ADMIN_TOKEN:?run ./make-env.sh}
      AUDIT_WRITER_PASSWORD: ${AUDIT_WRITER_PASSWORD:?run ./make-env.sh}
      AUDIT_MIGRATOR_PASSWORD: ${AUDIT_MIGRATOR_PASSWORD:?run ./make-env.sh}
    ports:
      - 127.0.0.1:4317:4317
      - 127.0.0.1:4318:4318
    volumes:
      - ./otel-config.yaml:/etc/otel-audit/otel-config.yaml:ro
      - collector:/var/lib/otel-audit
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    restart: unless-stopped
    depends_on:
      clickhouse:
        condition: service_healthy

  clickhouse:
    image: clickhouse/clickhouse-server:26.3
    environment:
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?run ./make-env.sh}
      AUDIT_WRITER_PASSWORD: ${AUDIT_WRITER_PASSWORD:?run ./make-env.sh}
      AUDIT_MIGRATOR_PASSWORD: ${AUDIT_MIGRATOR_PASSWORD:?run ./make-env.sh}
      AUDIT_READER_PASSWORD: ${AUDIT_READER_PASSWORD:?run ./make-env.sh}
    volumes:
      - ../clickhouse/users.xml:/etc/clickhouse-server/users.d/audit.xml:ro
      - clickhouse:/var/lib/clickhouse
    ulimits:
      nofile: 262144
    healthcheck:
      test: [CMD, wget, --quiet, --spider, "http://127.0.0.1:8123/ping"]
      interval: 2s
      retries: 60
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run ./make-env.sh}
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource
      AUDIT_CLICKHOUSE_HOST: clickhouse
      AUDIT_CLICKHOUSE_PORT: "8123"
      AUDIT_CLICKHOUSE_DATABASE: audit
      AUDIT_CLICKHOUSE_USER: audit_reader
      AUDIT_CLICKHOUSE_PASSWORD: ${AUDIT_READER_PASSWORD:?run ./make-env.sh}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ../grafana/provisioning/datasources/server.yaml:/etc/grafana/provisioning/datasources/audit.yaml:ro
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/provisioning/alerting:/etc/grafana/provisioning/alerting:ro
      - ../grafana/dashboards:/etc/grafana/dashboards/otel-audit:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped
    depends_on:
      collector:
        condition: service_healthy

volumes:
  collector:
  clickhouse:
  grafana:
