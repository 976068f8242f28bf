#!/bin/sh
# Writes .env into the current folder, with a random value for each secret. It never replaces one.
set -euC
umask 077
for name in AUDIT_ADMIN_TOKEN AUDIT_WRITER_PASSWORD AUDIT_MIGRATOR_PASSWORD AUDIT_READER_PASSWORD \
  CLICKHOUSE_PASSWORD CLICKHOUSE_CLUSTER_SECRET GRAFANA_ADMIN_PASSWORD; do
  echo "$name=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
done > .env
echo "Wrote .env. It holds the collector's admin token and the password of Grafana's user admin."
