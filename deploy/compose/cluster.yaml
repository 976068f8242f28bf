# Three replicas with Keeper on one machine, to try ../clickhouse/cluster.xml. The first answers on 127.0.0.1:8123.
#
#   cd deploy/compose && ./make-env.sh && docker compose --file cluster.yaml up --wait
name: otel-audit-cluster

x-environment: &environment
  CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?run ./make-env.sh}
  CLICKHOUSE_CLUSTER_SECRET: ${CLICKHOUSE_CLUSTER_SECRET:?run ./make-env.sh}
  AUDIT_WRITER_PASSWORD: ${AUDIT_WRITER_PASSWORD:?run ./make-env.sh}
  AUDIT_MIGRATOR_PASSWORD: ${AUDIT_MIGRATOR_PASSWORD:?run ./make-env.sh}
  AUDIT_READER_PASSWORD: ${AUDIT_READER_PASSWORD:?run ./make-env.sh}
  CLICKHOUSE_SHARD: "1"

x-server: &server
  image: clickhouse/clickhouse-server:26.3
  volumes:
    - ../clickhouse/users.xml:/etc/clickhouse-server/users.d/audit.xml:ro
    - ../clickhouse/cluster.xml:/etc/clickhouse-server/config.d/cluster.xml:ro
    - ../clickhouse/keeper.xml:/etc/clickhouse-server/config.d/keeper.xml:ro
  ulimits:
    nofile: 262144
  healthcheck:
    # It passes once Keeper has a leader.
    test: [CMD-SHELL, 'clickhouse-client --query "SELECT count() FROM system.zookeeper WHERE path = ''/''"']
    interval: 2s
    retries: 90

services:
  clickhouse-1:
    <<: *server
    hostname: clickhouse-1
    environment:
      <<: *environment
      CLICKHOUSE_REPLICA: clickhouse-1
      CLICKHOUSE_KEEPER_ID: "1"
    ports: ["127.0.0.1:8123:8123"]

  clickhouse-2:
    <<: *server
    hostname: clickhouse-2
    environment:
      <<: *environment
      CLICKHOUSE_REPLICA: clickhouse-2
      CLICKHOUSE_KEEPER_ID: "2"
    ports: ["127.0.0.1:8124:8123"]

  clickhouse-3:
    <<: *server
    hostname: clickhouse-3
    environment:
      <<: *environment
      CLICKHOUSE_REPLICA: clickhouse-3
      CLICKHOUSE_KEEPER_ID: "3"
    ports: ["127.0.0.1:8125:8123"]
