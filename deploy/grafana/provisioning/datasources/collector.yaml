# The data source for a collector's /sql. Install this file or server.yaml, not both.
# Grafana fills in each variable from its environment.
apiVersion: 1
datasources:
  - name: otel-audit
    uid: otel-audit
    type: grafana-clickhouse-datasource
    jsonData:
      protocol: http
      secure: false
      host: $AUDIT_HOST
      port: $AUDIT_PORT
      path: sql
      defaultDatabase: audit
      defaultTable: events
      # The collector ignores the name. The password is a read token that is bound to no tenant.
      username: grafana
      queryTimeout: "30"
    secureJsonData:
      password: $AUDIT_READ_TOKEN
