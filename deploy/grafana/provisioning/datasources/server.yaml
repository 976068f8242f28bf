# The data source for a trail in a ClickHouse server. Install this file or collector.yaml, not both.
# Grafana fills in each variable from its environment.
apiVersion: 1
datasources:
  - name: otel-audit
    uid: otel-audit
    type: grafana-clickhouse-datasource
    jsonData:
      protocol: http
      secure: false
      host: $AUDIT_CLICKHOUSE_HOST
      port: $AUDIT_CLICKHOUSE_PORT
      defaultDatabase: $AUDIT_CLICKHOUSE_DATABASE
      defaultTable: events
      username: $AUDIT_CLICKHOUSE_USER
      queryTimeout: "30"
    secureJsonData:
      password: $AUDIT_CLICKHOUSE_PASSWORD
