apiVersion: 1
providers:
  - name: otel-audit
    folder: Audit
    type: file
    options:
      path: /etc/grafana/dashboards/otel-audit
